"""The observer's weights and gains, derived from the plant and its LQR loop.

All is in `Lqr.scale`, on the state extended by the disturbance, with sensors of variance 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.estimation.loop import ObservedLoop
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.scenario.types import Array, Model

FASTEST = 0.3  # the most of a disturbance that is learnt in one step
AHEAD = 8.0  # a disturbance is learnt at most this many times faster than the loop settles
NOISE_GAIN = 1.0  # the most that noise may move the inputs, against plain LQR
DAMPING = 3.0  # under noise, the state is learnt this many times faster than the disturbance
_TRUST = 1e3  # the process noise beside the sensors' that makes a filter believe them
_MOST_TRIES = 10


@dataclass(frozen=True, eq=False)
class Tuning:
    """`z⁺ = F z + inputs` and `y = H z`, where `z` is the state and then the disturbance."""

    F: Array
    H: Array
    directions: Array  # how each part of the disturbance moves the state in a step
    process_noise: Array  # of the Kalman filter, which serves while readings differ by noise alone
    covariance: Array  # of that filter at rest, before a reading
    tracking_gain: Array  # believes the sensors


class _Filter(NamedTuple):
    process_noise: Array
    covariance: Array
    gain: Array
    noise_gain: float
    decay: float  # see `ObservedLoop.worst_decay`
    rate: float  # at which it should learn a disturbance


@lru_cache(maxsize=64)
def tune(model: Model, lqr: Lqr) -> Tuning:
    """Return the quickest filters that bear a wrong model, and keep the loop calm under noise."""
    loop = ObservedLoop(model, lqr)
    speed = max(abs(float(np.trace(loop.B @ loop.K))), 1 - lqr.radius)
    fastest = min(FASTEST, AHEAD * speed)

    def quickness(each: _Filter) -> float:
        return each.decay / (0.4 * min(fastest, loop.plain_decay))

    def calmness(each: _Filter) -> float:
        steadiness = 0.75 + each.decay / (0.4 * min(each.rate, loop.plain_decay))
        return min(NOISE_GAIN / each.noise_gain, 1.0) * min(steadiness, 1.0)

    tracking = _first_good(chain(_trusting(loop, fastest), _filtering(loop, fastest)), quickness)
    # An unstable plant with few sensors may need more noise than allowed under any filter.
    calm = _first_good(_filtering(loop, fastest), calmness)
    return Tuning(
        loop.F, loop.H, loop.directions, calm.process_noise, calm.covariance, tracking.gain
    )


def _first_good(filters: Iterable[_Filter], score: Callable[[_Filter], float]) -> _Filter:
    """Return the first filter that scores 1, or else the first that scores nearly the most."""
    tried = []
    for each in filters:
        if score(each) >= 1:
            return each
        tried.append(each)
    best = max(map(score, tried))
    return next(each for each in tried if score(each) >= best - 0.05 * abs(best))


def _trusting(loop: ObservedLoop, fastest: float) -> Iterator[_Filter]:
    """Yield filters that take each reading as it is, and differ in what they infer from it."""
    n = len(loop.A)
    shapes = [np.eye(n)]
    if len(loop.H) < n:
        shapes += [loop.inputs @ loop.inputs.T + rest * np.eye(n) for rest in (0.1, 1e-3)]
    for rate, shape in product(fastest * 0.5 ** np.arange(3), shapes):
        noise = _TRUST**2 * loop.extended(shape, rate)
        covariance, gain = loop.kalman(noise)
        gain[loop.measured] = np.eye(len(loop.H))
        yield _Filter(noise, covariance, gain, np.inf, loop.worst_decay(gain), rate)


def _filtering(loop: ObservedLoop, fastest: float) -> Iterator[_Filter]:
    """Yield Kalman filters that are ever slower."""
    rate = fastest
    for _ in range(_MOST_TRIES):
        # What the inputs do is uncertain too. That keeps the margins of a fast loop.
        feedback = rate / fastest * loop.B @ loop.K
        state = (DAMPING * rate) ** 2 * np.eye(len(loop.A)) + feedback @ feedback.T
        noise = loop.extended(state, DAMPING * rate**2)
        covariance, gain = loop.kalman(noise)
        ratio = loop.noise_gain(gain)
        yield _Filter(noise, covariance, gain, ratio, loop.worst_decay(gain), rate)
        rate *= np.clip(0.9 * NOISE_GAIN / ratio, 0.3, 0.6)
