"""All that a linear cost changes: a cost with prices or soft limits, whose weights may be 0."""

from __future__ import annotations

from typing import NamedTuple

from dmpc_ros.scenario.types import Model


class CostForm(NamedTuple):
    """How a cost is treated. The numbers set how quickly the rounds end, and not where."""

    has_lqr: bool  # else substitute weights give the scales, and there is no terminal set
    proximal: bool  # not strictly convex: a solve is a proximal step, scaled for the present prices
    has_theta: bool  # a fixed `Θ` shapes the step sizes; else they are diagonal, and guessed
    flow_weight: float  # in `Slope`: of the flows' squared drift, against the prices'
    weak_price: float  # flows weigh more where the price moves less than this fraction of the use
    small_price: float  # in `Stopping`: a price near 0, over the price that moves the whole use
    price_tolerance: float  # in a large fleet, as a multiple of the tolerance on flows
    waits: bool  # on/off plants put their use off to the last moment; see `Relaxation`


_QUADRATIC = CostForm(
    True,
    False,
    True,
    flow_weight=0.5,
    weak_price=0.01,
    small_price=1.0,
    price_tolerance=1.0,
    waits=False,
)
# A linear cost's slopes differ the most between agents, which biases their mean upwards.
_LINEAR = CostForm(
    False,
    True,
    False,
    flow_weight=0.2,
    weak_price=0.1,
    small_price=0.01,
    price_tolerance=4.0,
    waits=True,
)


def cost_form(model: Model) -> CostForm:
    """Return the treatment of a model's cost."""
    return _LINEAR if model.price or model.soft_limits else _QUADRATIC
