"""When a step's rounds may end: how many there are at most, and what counts as settled."""

from __future__ import annotations

from dmpc_ros.agent.messages import REHEARSAL

SETTLED = 1e-4  # of an equal share: a round that changes less than this has changed nothing
_SETTLED_LINEAR = 1e-2  # the same under a linear cost, whose plans creep along flat edges
_REHEARSED_TO = 2e-3  # the same in a rehearsal, which step 0 will finish
_OF_JITTER = 0.2  # the next reading's noise undoes whatever is settled more finely than this
_COARSEST = 0.03  # of an equal share, however noisy the sensors
_REHEARSED, _LONGEST_REHEARSAL = 5, 100  # a rehearsal's rounds: times `max_rounds`, and at most


def most_rounds(max_rounds: int, step: int) -> int:
    """Return how many rounds a step may take. No command waits for those of a rehearsal."""
    if step != REHEARSAL:
        return max_rounds
    return max(min(_REHEARSED * max_rounds, _LONGEST_REHEARSAL), max_rounds)


def tolerance(users: int, linear: bool, jitter: float, step: int) -> float:
    """Return the headrooms that a round may still move. `jitter` is what noise moves in a step."""
    finest = _SETTLED_LINEAR if linear else _REHEARSED_TO if step == REHEARSAL else SETTLED
    return max(finest / users, min(_OF_JITTER * jitter, _COARSEST / users))
