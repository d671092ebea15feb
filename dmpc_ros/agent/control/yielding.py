"""Which of a plant's own limits hold in the present step, and which have yielded."""

from __future__ import annotations

from collections.abc import Callable

from dmpc_ros.mpc.limits import Kind


class Yielding:
    """The order in which constraints are relaxed. A level is named by the first `Kind` it enforces.

    The terminal set is imposed after a start or a new set-point, and kept while it is feasible.
    Once dropped, it returns only when a plan satisfies it anyway: imposing it while the shared
    limits rule it out would only raise everyone's cost. Stability needs all agents' terminal sets,
    so when one agent drops its set, the others follow.
    """

    def __init__(self, has: Callable[[Kind], bool]) -> None:
        """`has(kind)` says whether the plant has any limit of that kind."""
        self._all = [Kind.TERMINAL] if has(Kind.TERMINAL) else []
        self._all += [Kind.STATE]
        self._all += [Kind(kind + 1) for kind in (Kind.STATE, Kind.RATE) if has(kind)]
        self.seek_terminal_set, self._level = True, 0

    def new_step(self) -> None:
        """Return to the strictest level, without the terminal set if that is not being sought."""
        self._level = int(self._all[0] == Kind.TERMINAL and not self.seek_terminal_set)

    @property
    def firm(self) -> Kind:
        """The present level: the first kind of limit that is enforced."""
        return self._all[self._level]

    @property
    def remaining(self) -> list[Kind]:
        """The present level, and the looser ones."""
        return self._all[self._level :]

    @property
    def final(self) -> list[Kind]:
        """The levels to try for the applied plan: gifts may have made state limits feasible."""
        return self._all[min(self._level, self._all.index(Kind.STATE)) :]

    @property
    def gave_up(self) -> bool:
        """Whether the terminal set was sought in this step, and has been dropped."""
        return self.seek_terminal_set and self._all[0] == Kind.TERMINAL and self._level > 0

    def drop_terminal_set(self) -> None:
        """Let the terminal set yield for the rest of the step."""
        self._level = max(self._level, self._all.index(Kind.STATE))

    def loosen(self) -> bool:
        """Move to the next level, and say whether there was one."""
        more = self._level + 1 < len(self._all)
        self._level += more
        return more
