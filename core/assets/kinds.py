"""The kinds of holding, by how they are valued."""

FLOATING = "floating"
LINKED = "inflation-linked"
DEBT = ("bond", "zero", FLOATING, LINKED, "loan")  # flows, at a spread over the basic curve
INDEXED = ("equity", "property", "fund")  # they follow an index; a fund only without look-through
LINEAR_DERIVATIVES = ("swap", "currency-forward")  # flows, on the basic curve
OPTIONS = ("put", "swaption")
DERIVATIVES = (*LINEAR_DERIVATIVES, *OPTIONS)
KINDS = ("cash", *DEBT, *INDEXED, *DERIVATIVES)

AMORTISING = ("bond", "loan")  # they can be repaid in any of these ways:
REPAYMENTS = ("bullet", "linear", "annuity")
SIDES = {"receiver": 1.0, "payer": -1.0}  # of the fixed rate
