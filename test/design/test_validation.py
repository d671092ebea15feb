"""A linear cost without a minimum."""

import pytest

from dmpc_ros.api import ScenarioError, simulate


def priced(price, limits):
    model = {"time": "discrete", "states": ["x"], "inputs": ["u"], "A": 0.9, "B": 1}
    model |= {"cost": {"price": {"u": price}}, "limits": {"u": limits}}
    data = {"version": 1, "period": 1, "horizon": 3, "signals": {"tariff": 1}}
    return data | {"models": {"m": model}, "agents": {"a": {"model": "m"}}}


@pytest.mark.parametrize(
    ("price", "limits"), [(1, [None, 5]), (-1, [0, None]), ("tariff", [None, None])]
)
def test_a_price_on_an_input_that_nothing_holds_back_is_refused(price, limits):
    with pytest.raises(ScenarioError, match=r"agents\.a: the cost has no minimum: .* 'u'"):
        simulate(priced(price, limits))


@pytest.mark.parametrize(("price", "limits"), [(1, [2, None]), ("tariff", [2, None])])
def test_one_limit_on_the_cheap_side_is_enough(price, limits):
    assert simulate(priced(price, limits), steps=2).columns["a.u"] == pytest.approx([2, 2])
