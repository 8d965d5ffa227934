"""Which rule of the standard formula each holding falls under."""

import re
from collections.abc import Mapping

import pandas as pd

from ownfunds.core.assets.credit import GOVERNMENT
from ownfunds.core.assets.kinds import DEBT
from ownfunds.core.capital.standard.tables import EEA_STATES, OTHER_STATES

# Bonds and loans
ORDINARY = "ordinary"
EXEMPT = "exempt"  # an EEA state in its own currency, or a body that counts as one
SOVEREIGN = "other-sovereign"  # any other state in its own currency
COVERED = "covered"
MORTGAGE = "mortgage"
DEFAULTED = "defaulted"
OF_DEBT = (ORDINARY, EXEMPT, SOVEREIGN, COVERED, MORTGAGE, DEFAULTED)

# Holdings that follow an index, by the stress in which they fall.
PROPERTY = "property"
TYPE_1, TYPE_2 = "type-1", "type-2"
BY_STRESS = {
    "equity.type-1": (TYPE_1, "strategic", "long-term"),
    "equity.type-2": (
        *(TYPE_2, "strategic-type-2", "long-term-type-2"),
        *("infrastructure", "infrastructure-corporate"),
    ),
    PROPERTY: (PROPERTY,),
}
OF_INDEXED = tuple(name for names in BY_STRESS.values() for name in names)

_STATES = {n.casefold() for by in (EEA_STATES, OTHER_STATES) for ns in by.values() for n in ns}
_TITLES = re.compile(
    r"\b(of great britain and northern ireland|of america|(?<!czech )republic|(?<!united )kingdom"
    r"|federal|grand duchy|principality|commonwealth|government|govt|treasury|state"
    r"|of|the)\b|[,()]",
    re.IGNORECASE,
)

Indices = Mapping[tuple[str, str], str]  # treatments, by currency and index


def default_of_index(name: str) -> str:
    """The treatment of an index that the user has given none."""
    return PROPERTY if re.search("property|real.?estate|immobil", name, re.I) else TYPE_1


def treatments_of(holdings: pd.DataFrame, stated_indices: Indices) -> pd.Series:
    """Each holding's `treatment`, or else its default. It is empty for cash and derivatives."""
    kind = holdings["kind"]
    indices = [stated_indices.get(key) for key in holdings[["currency", "index"]].itertuples(False)]
    defaults = pd.Series(indices, holdings.index, object).where(kind.isin(["equity", "fund"]))
    by_kind = {"equity": TYPE_1, "fund": TYPE_2, PROPERTY: PROPERTY} | dict.fromkeys(DEBT, ORDINARY)
    defaults = defaults.fillna(kind.map(by_kind)).fillna("")
    states = holdings[kind.isin(DEBT) & (holdings["sector"] == GOVERNMENT)]
    pairs = list(zip(states["issuer"], states["currency"], strict=True))
    known = {pair: _of_state(*pair) or _of_unknown_state(pair[1]) for pair in set(pairs)}
    defaults[states.index] = [known[pair] for pair in pairs]
    return holdings["treatment"].where(holdings["treatment"] != "", defaults).astype(str)


def names_a_state(issuer: str) -> bool:
    """Whether the issuer is a known state itself, and not a body with that state in its name."""
    return " ".join(_TITLES.sub(" ", issuer).casefold().split()) in _STATES


def _of_state(issuer: str, currency: str) -> str | None:
    issuer = re.sub(r"northern\s+ireland", "UK", issuer, flags=re.I)  # it ends the UK's full name
    for states, treatment in ((EEA_STATES, EXEMPT), (OTHER_STATES, SOVEREIGN)):
        own = [
            code
            for code, names in states.items()
            if any(re.search(rf"\b{name}\b", issuer, re.I) for name in names)
        ]
        if own:
            return treatment if currency in own else ORDINARY
    return None


def _of_unknown_state(currency: str) -> str:
    """Debt in Swiss francs is far more often Switzerland's than Liechtenstein's."""
    return EXEMPT if currency in EEA_STATES and currency not in OTHER_STATES else SOVEREIGN
