"""The observer's weights and gains, derived from the plant and its LQR loop.

Variables are in units of `Lqr.scale`. The constants were chosen on seeded families of plants. Try
any change on all of them: `python -m benchmarks estimator`.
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
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array

FASTEST = 0.6  # the largest fraction of a disturbance learnt per step, with all states measured
AHEAD = 8.0  # a disturbance is learnt at most this many times faster than the loop settles
NOISE_GAIN = 0.8  # the largest wanted `ObservedLoop.noise_gain`: input noise, relative to plain LQR
DAMPING = 3.0  # under noise, the state is learnt this many times faster than the disturbance
CAUTION = 0.3  # a gain with `n` times the noise gain applies at a surprise of `n` to this power
_TRUST = 1e3  # process noise over sensor noise at which a filter follows the readings
_MOST_TRIES = 10


@dataclass(frozen=True, eq=False)
class Tuning:
    """A Kalman filter for innovations within the noise, and faster gains for larger ones."""

    loop: ObservedLoop
    process_noise: Array
    covariance: Array  # the Kalman filter's steady-state prior covariance
    gains: Array  # from slow to fast; the last follows the readings most closely
    surprises: Array  # at which the Kalman gain, and then each of `gains`, applies
    process_noises: list[Array]  # of the filter behind each of `gains`
    covariances: list[Array]  # likewise

    def gain(self, surprise: float, kalman: Array, faster: Array) -> Array:
        """Interpolate a sensor's gains at a surprise (see `Innovations.judge`)."""
        if surprise <= 1:
            return kalman
        gains = np.vstack([kalman, faster])
        ranks = np.arange(len(gains))
        rank = np.interp(-1 / surprise, -1 / self.surprises, ranks)
        return np.asarray(np.maximum(1 - np.abs(ranks - rank), 0.0) @ gains)


class _Filter(NamedTuple):
    rate: float  # the intended fraction of a disturbance learnt per step
    process_noise: Array
    covariance: Array
    gain: Array
    noise_gain: float  # see `ObservedLoop`
    decay: float


@lru_cache(maxsize=64)
def tune(model: LinearModel, lqr: Lqr) -> Tuning:
    """Return the fastest filters that tolerate model error and meet the bound on noise gain."""
    loop = ObservedLoop(model, lqr)
    speed = max(abs(float(np.trace(loop.effect @ loop.K))), 1 - lqr.radius)
    n = len(model.layout.states)
    fastest = min(FASTEST * min(len(model.measured), n) / n, AHEAD * speed)

    def settling(each: _Filter, rate: float) -> float:
        """Return 1 or more if perturbed plants settle about as fast as `rate` and LQR allow."""
        return each.decay / (0.4 * min(rate, loop.plain_decay))

    def calmness(each: _Filter) -> float:
        return min(NOISE_GAIN / each.noise_gain, 1.0) * min(0.75 + settling(each, each.rate), 1.0)

    *quicker, calm = filters = _up_to_best(_filtering(loop, fastest), calmness)
    candidates = chain(_high_gain_filters(loop, fastest), filters)
    tracking = _up_to_best(candidates, lambda each: settling(each, fastest))[-1]
    between = [f for f in quicker if f.decay > 0 and f.noise_gain < tracking.noise_gain]
    ladder = [calm, *reversed(between), tracking]
    noise_gains = np.maximum.accumulate([each.noise_gain / calm.noise_gain for each in ladder])
    surprises = noise_gains**CAUTION * np.geomspace(1, 1.5, len(ladder))
    gains = np.array([each.gain for each in ladder[1:]])
    behind = [each.process_noise for each in ladder[1:]], [each.covariance for each in ladder[1:]]
    return Tuning(loop, calm.process_noise, calm.covariance, gains, surprises, *behind)


def _up_to_best(filters: Iterable[_Filter], score: Callable[[_Filter], float]) -> list[_Filter]:
    """Return the filters up to the first that scores 1, or else is within 5% of the best.

    All may score below 1: an unstable plant with few sensors, for one, must amplify noise.
    """
    tried = []
    for each in filters:
        tried.append(each)
        if score(each) >= 1:
            return tried
    scores = np.array([score(each) for each in tried])
    return tried[: int(np.argmax(scores >= scores.max() - 0.05 * abs(scores.max()))) + 1]


def _high_gain_filters(loop: ObservedLoop, fastest: float) -> Iterator[_Filter]:
    """Yield filters that set measured states to their readings, under several noise models."""
    n, everywhere = len(loop.A), loop.noise_basis @ loop.noise_basis.T
    shapes = [everywhere]
    if len(loop.H) < loop.basis.shape[1]:
        shapes += [loop.inputs @ loop.inputs.T + rest * everywhere for rest in (0.1, 1e-3)]
    for rate, shape in product(fastest * 0.5 ** np.arange(3), shapes):
        noise = _TRUST**2 * loop.extended(shape, rate)
        covariance, gain = loop.kalman(noise)
        gain[:n] = gain[:n] - loop.jump @ gain[loop.measured] + loop.jump
        yield _Filter(rate, noise, covariance, gain, loop.noise_gain(gain), loop.worst_decay(gain))


def _filtering(loop: ObservedLoop, fastest: float) -> Iterator[_Filter]:
    """Yield Kalman filters from fast to slow."""
    rate = fastest
    for _ in range(_MOST_TRIES):
        # Process noise at the inputs preserves a fast loop's margins (loop transfer recovery).
        feedback = rate / fastest * loop.effect @ loop.K @ loop.basis
        state = (DAMPING * rate) ** 2 * loop.basis @ loop.basis.T + feedback @ feedback.T
        noise = loop.extended(state, DAMPING * rate**2)
        covariance, gain = loop.kalman(noise)
        noise_gain = loop.noise_gain(gain)
        yield _Filter(rate, noise, covariance, gain, noise_gain, loop.worst_decay(gain))
        rate *= np.clip(0.9 * NOISE_GAIN / noise_gain, 0.3, 0.6)
