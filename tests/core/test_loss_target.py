import pytest

from ownfunds.configs.capital import Dependence
from ownfunds.core.errors import InputError
from ownfunds.tasks.artefacts.real_world import Distribution
from ownfunds.tasks.formats.proxy_file import Proxy


def chosen(names, **settings):
    distribution = Distribution(marginals={}, dependence=Dependence(**settings), bond_term=None)
    loss = distribution.loss(Proxy({name: name for name in names}))
    return loss.proxy, loss.sign


def test_capital_uses_the_whole_book_unless_told_otherwise():
    assert chosen(["bel.GMDB", "claims", "bel"]) == ("bel", 1)
    assert chosen(["BEL", "Own funds"]) == ("Own funds", -1)
    assert chosen(["bel.GMDB", "bel"], target="bel.GMDB") == ("bel.GMDB", 1)
    assert chosen(["o1"], loss="fall") == ("o1", -1)


@pytest.mark.parametrize(
    ("names", "key"), [(["bel.GMDB"], "target"), (["a", "b"], "target"), (["o1"], "loss")]
)
def test_capital_never_guesses_its_target_or_its_sign(names, key):
    with pytest.raises(InputError, match=f"^capital.{key}"):
        chosen(names)
