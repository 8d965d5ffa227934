"""The long tables of the standard formula, in percent. `parameters` gives their articles."""

# fmt: off
# Until 2027: the maturity in years, and the relative rise and fall of its rate.
RATE_SHOCKS_2016 = (
    (1, 70, 75), (2, 70, 65), (3, 64, 56), (4, 59, 50), (5, 55, 46), (6, 52, 42), (7, 49, 39),
    (8, 47, 36), (9, 44, 33), (10, 42, 31), (11, 39, 30), (12, 37, 29), (13, 35, 28), (14, 34, 28),
    (15, 33, 27), (16, 31, 28), (17, 30, 28), (18, 29, 28), (19, 27, 29), (20, 26, 29),
    (90, 20, 20),
)

# From 2027: the maturity in years, the relative and the additive rise, and the same for the fall.
# Between 50 and 90 years the relative parts run to 20%, and by 60 years the additive ones to 0.
RATE_SHOCKS_2027 = (
    (1, 61, 2.14, 58, 1.16), (2, 53, 1.86, 51, 0.99), (3, 49, 1.72, 44, 0.83),
    (4, 46, 1.61, 40, 0.74), (5, 45, 1.58, 40, 0.71), (6, 41, 1.44, 38, 0.67),
    (7, 37, 1.30, 37, 0.63), (8, 34, 1.19, 38, 0.62), (9, 32, 1.12, 39, 0.61),
    (10, 30, 1.05, 40, 0.61), (11, 30, 1.05, 41, 0.60), (12, 30, 1.05, 42, 0.60),
    (13, 30, 1.05, 43, 0.59), (14, 29, 1.02, 44, 0.58), (15, 28, 0.98, 45, 0.57),
    (16, 28, 0.98, 47, 0.56), (17, 27, 0.95, 48, 0.55), (18, 26, 0.91, 49, 0.54),
    (19, 26, 0.91, 49, 0.52), (20, 25, 0.88, 50, 0.50), (21, 25, 0.87, 49, 0.49),
    (22, 24, 0.85, 50, 0.49), (23, 24, 0.82, 51, 0.48), (24, 23, 0.80, 51, 0.48),
    (25, 22, 0.78, 52, 0.47), (26, 22, 0.76, 52, 0.46), (27, 21, 0.74, 53, 0.45),
    (28, 21, 0.72, 53, 0.44), (29, 20, 0.70, 53, 0.42), (30, 20, 0.69, 53, 0.41),
    (31, 20, 0.70, 53, 0.40), (32, 20, 0.71, 53, 0.39), (33, 20, 0.71, 54, 0.37),
    (34, 20, 0.71, 54, 0.36), (35, 20, 0.71, 54, 0.35), (36, 20, 0.72, 54, 0.34),
    (37, 21, 0.72, 55, 0.33), (38, 21, 0.72, 55, 0.32), (39, 21, 0.73, 56, 0.31),
    (40, 21, 0.73, 57, 0.30), (41, 21, 0.74, 57, 0.29), (42, 21, 0.74, 58, 0.28),
    (43, 21, 0.75, 59, 0.27), (44, 21, 0.75, 61, 0.26), (45, 21, 0.75, 62, 0.25),
    (46, 21, 0.75, 62, 0.23), (47, 21, 0.75, 63, 0.22), (48, 21, 0.74, 64, 0.21),
    (49, 21, 0.74, 64, 0.19), (50, 21, 0.73, 65, 0.18), (60, 20.75, 0, 53.75, 0),
    (90, 20, 0, 20, 0),
)

# Spread risk. For each band of durations: the fall at its start, and that for each further year.
DURATION_BANDS = (0, 5, 10, 15, 20)  # their starts
_NONE = ((0, 0),) * 5
_BBB = ((0, 2.5), (12.5, 1.5), (20, 1), (25, 1), (30, 0.5))
_A = ((0, 1.4), (7, 0.7), (10.5, 0.5), (13, 0.5), (15.5, 0.5))
_B = ((0, 7.5), (37.5, 4.2), (58.5, 0.5), (61, 0.5), (63.5, 0.5))
SPREADS = {
    "AAA": ((0, 0.9), (4.5, 0.5), (7, 0.5), (9.5, 0.5), (12, 0.5)),
    "AA": ((0, 1.1), (5.5, 0.6), (8.5, 0.5), (11, 0.5), (13.5, 0.5)),
    "A": _A,
    "BBB": _BBB,
    "BB": ((0, 4.5), (22.5, 2.5), (35, 1.8), (44, 0.5), (46.6, 0.5)),
    "B": _B,
    "CCC": _B,
    "unrated": ((0, 3), (15, 1.7), (23.5, 1.2), (29.5, 1.2), (35.5, 0.5)),
}
COVERED_SPREADS = {
    "AAA": ((0, 0.7), (3.5, 0.5), (6, 0.5), (8.5, 0.5), (11, 0.5)),
    "AA": ((0, 0.9), (4.5, 0.5), (7, 0.5), (9.5, 0.5), (12, 0.5)),
}
_SOVEREIGN_B = ((0, 4.5), (22.5, 2.5), (35, 1.8), (44, 0.5), (46.5, 0.5))
SOVEREIGN_SPREADS = {
    "AAA": _NONE,
    "AA": _NONE,
    "A": ((0, 1.1), (5.5, 0.6), (8.4, 0.5), (10.9, 0.5), (13.4, 0.5)),
    "BBB": _A,
    "BB": _BBB,
    "B": _SOVEREIGN_B,
    "CCC": _SOVEREIGN_B,
}

# The states of the European Economic Area, by their currency. Croatia and Bulgaria stand twice,
# since they took the euro in 2023 and 2026.
EEA_STATES = {
    "EUR": (
        "Austria", "Belgium", "Bulgaria", "Croatia", "Cyprus", "Estonia", "Finland", "France",
        "Germany", "Greece", "Ireland", "Italy", "Latvia", "Lithuania", "Luxembourg", "Malta",
        "Netherlands", "Portugal", "Slovakia", "Slovenia", "Spain",
    ),
    "BGN": ("Bulgaria",), "CHF": ("Liechtenstein",), "CZK": ("Czechia", "Czech Republic"),
    "DKK": ("Denmark",), "HRK": ("Croatia",), "HUF": ("Hungary",), "ISK": ("Iceland",),
    "NOK": ("Norway",), "PLN": ("Poland",), "RON": ("Romania",), "SEK": ("Sweden",),
}
OTHER_STATES = {
    "AUD": ("Australia",), "BRL": ("Brazil",), "CAD": ("Canada",), "CLP": ("Chile",),
    "CHF": ("Switzerland", "Swiss Confederation"), "CNY": ("China",),
    "GBP": ("United Kingdom", "UK"), "IDR": ("Indonesia",), "ILS": ("Israel",), "INR": ("India",),
    "JPY": ("Japan",), "KRW": ("Korea",), "MXN": ("Mexico",), "NZD": ("New Zealand",),
    "RSD": ("Serbia",), "SGD": ("Singapore",), "TRY": ("Turkey", "Türkiye"),
    "USD": ("United States", "USA", "US"), "ZAR": ("South Africa",),
}
# fmt: on
