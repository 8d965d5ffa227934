"""The life stresses (Articles 137 to 143)."""

from ownfunds.core.capital.standard.parameters import Rules
from ownfunds.core.risk.drivers import Setting, set_to
from ownfunds.core.risk.life_shocks import LifeShock

LAPSES = ("lapse_up", "lapse_down", "lapse_mass")


def life_shocks(is_group_pension_fund: bool, rules: Rules) -> dict[str, LifeShock]:
    """Those that strike only the policies whose provisions they raise, by name."""
    rise, fall, largest_fall = rules["lapse_shocks"]
    return {
        "mortality": LifeShock(death_factor=rules["mortality_factor"]),
        "longevity": LifeShock(death_factor=rules["longevity_factor"]),
        "lapse_up": LifeShock(lapse_factor=rise),
        "lapse_down": LifeShock(lapse_factor=fall, largest_fall=largest_fall),
        "lapse_mass": LifeShock(mass_lapse=rules["mass_lapse"][is_group_pension_fund]),
        "catastrophe": LifeShock(extra_deaths=rules["catastrophe_deaths"]),
    }


def expense_shock(rules: Rules) -> list[Setting]:
    """It strikes every policy."""
    factor, inflation = rules["expense_shock"]
    return [set_to("expense-factor", factor, 1.0), set_to("expense-inflation", inflation)]
