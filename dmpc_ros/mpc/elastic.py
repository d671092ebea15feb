"""Elastic shared constraints: `f ≤ centre + give λ`, at the cost `½ λᵀ give λ`.

At the optimum, `λ` is those rows' multiplier. So one QP finds a plan and its price together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.scenario.types import Array, Ints


class Form(NamedTuple):
    """The matrices of a `Program`, whose variables are `w` and then any prices."""

    H: Array
    A: Array
    kinds: Ints
    price_unit: Array  # the price `λ` per unit of each variable that follows `w`


def elastic(form: Form, give: Array, floor: Array | None, amplitude: float) -> Form:
    """Add a variable `λ` for each of the last `len(give)` rows whose `give` is not 0.

    Each finite `floor` adds the row `floor ≤ centre + give λ`. The cost's unit is `amplitude²`.
    """
    (rows, width), gives = form.A.shape, give.diagonal() > 0
    unit, first = amplitude / np.sqrt(give.diagonal()[gives]), rows - len(give)
    extent = give[:, gives] * unit
    floored = extent[:0] if floor is None else extent[floor > -np.inf]
    kinds = np.concatenate([form.kinds, np.full(len(floored), Kind.INPUT)])
    kinds[first:rows][gives] = Kind.INPUT  # elastic rows are always feasible, so they never yield
    A = np.zeros((len(kinds), width + len(unit)))
    A[:rows, :width], A[first:rows, width:], A[rows:, width:] = form.A, -extent, -floored
    H = np.eye(A.shape[1])
    H[width:, width:] = extent[gives] * unit[:, None] / amplitude**2
    return Form(H, A, kinds, unit)
