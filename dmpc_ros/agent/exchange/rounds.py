"""When an agent's next round begins.

Agents run in lock step while messages arrive. A round also times out shortly after its first
message, so that no neighbour holds up the others. That timeout is sized so that all rounds fit
before the deadline even if each one times out.
"""

from __future__ import annotations

from collections.abc import Sequence

PATIENCE = 3  # timeouts in a row, after which a neighbour is no longer waited for
_SHORTEST_WAIT = 0.005  # seconds; an operating system delays a process by this much
_LONG_WAITS = 4  # the timeout while no neighbour at all is heard, in short timeouts


class Peer:
    """A neighbour's progress through the rounds, and its count of timeouts in a row."""

    def __init__(self) -> None:
        self.left = False  # it has announced that it leaves for good
        self.misses = 0
        self.round = -1  # the latest heard
        self.settled = False

    def new_step(self) -> None:
        """Forget the rounds of the last step."""
        self.round, self.settled = -1, False

    @property
    def alive(self) -> bool:
        """Whether to wait for the neighbour: it has neither left nor kept timing out."""
        return self.misses < PATIENCE and not self.left


class Rounds:
    """The rounds of one step."""

    def __init__(self, neighbours: Sequence[Peer], now: float, deadline: float, most: int) -> None:
        self._neighbours = neighbours
        self.deadline = deadline
        budget = max(deadline - now, 0.0)
        self._short = min(max(budget / (1.2 * most), _SHORTEST_WAIT), budget / 4)
        self._long = min(_LONG_WAITS * self._short, budget / 3)
        self.number = -1  # of the latest round; it may skip, to catch up with a neighbour
        self.count = 0
        self.settled = False  # whether this agent's latest message reported convergence
        self.waiting = False
        self.exhausted = False  # the last round that `max_rounds` allows has been sent
        self._timeout = deadline
        self._answered = False
        self.most, self._sent_at, self._time_spent = most, now, 0.0

    @property
    def wake_at(self) -> float:
        """The time of the next timeout, or the deadline if no round is waiting."""
        return self._timeout if self.waiting else self.deadline

    def following(self) -> int:
        """Return the number of the next round."""
        latest = self.number + 1
        for neighbour in self._neighbours:
            if neighbour.round > latest:
                latest = neighbour.round
        return min(latest, self.most - 1)

    def left(self, number: int, now: float) -> float:
        """Estimate how many rounds remain, including round `number`, from their mean duration."""
        if self._time_spent <= 0:
            return self.most - number
        return min(self.most - number, (self.deadline - now) * self.count / self._time_spent)

    def sent(self, number: int, settled: bool, now: float) -> None:
        """Record that this agent has sent round `number`, and start the timeout."""
        self.number, self.settled = number, settled
        self.count, self.exhausted = self.count + 1, number + 1 >= self.most
        self.waiting, self._answered = True, False
        self._sent_at, self._timeout = now, min(now + self._long, self.deadline)

    def complete(self, now: float) -> bool:
        """Say whether the round is over. On a timeout, count a miss for each missing neighbour."""
        missing, answered, number = [], False, self.number
        for neighbour in self._neighbours:
            if neighbour.round >= number:
                answered = True
            elif neighbour.alive and not (self.settled and neighbour.settled):
                if self._answered and now < self._timeout:
                    return False
                missing.append(neighbour)
        if answered and not self._answered:
            self._answered = True
            self._timeout = min(self._timeout, now + self._short)
        # If no neighbour answers, wait for the timeout even when all are presumed dead.
        # Otherwise a burst of losses would use up the step's rounds before the next message.
        alone = bool(self._neighbours) and not (answered or self.settled)
        if (missing or alone) and now < self._timeout:
            return False
        for neighbour in missing:
            neighbour.misses += 1
        self._time_spent += now - self._sent_at
        self.waiting = False
        return True

    def all_settled(self) -> bool:
        """Say whether this agent and its living neighbours need no further round."""
        return self.settled and all(
            neighbour.settled or not neighbour.alive for neighbour in self._neighbours
        )
