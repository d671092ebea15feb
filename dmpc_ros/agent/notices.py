"""An agent's log messages for the operator, with repeats suppressed."""

from __future__ import annotations

import re
from collections.abc import Iterable

from dmpc_ros.agent.messages import Mode, Notice, Status, Stop, Unsettled
from dmpc_ros.mpc.estimation.estimator import Estimate
from dmpc_ros.scenario.types import Model

BELOW_FAIL_SAFE = "shared limit below fail_safe"  # in `Status.yielded`
NOTE = "note: "  # the prefix of free text in `Status.yielded`

_UNSETTLED = re.compile(rf"{NOTE}the rounds have not settled: (.+) is (\d+\.\d)% off", re.DOTALL)
_QUIET_STEPS = 100  # a warning repeats only after its cause has been absent for this many steps
_MOST_TOPICS = 1000  # bounds the memory that messages from unknown senders take; twice for errors


def unsettled_text(unsettled: Unsettled) -> str:
    """Return the warning for rounds that have not converged."""
    return f"the rounds have not settled: {unsettled.limit} is {unsettled.residual:.1%} off"


def cure(status: Status) -> str:
    """Return advice on what to change if a step's rounds have not converged."""
    if status.silent:
        return "check the network to the silent neighbours"
    if status.stop == Stop.DEADLINE:
        return "lengthen the period, or shorten the horizon, to leave time for more rounds"
    return "raise solver.max_rounds"


def unsettled_in(note: str) -> Unsettled | None:
    """Parse a note of the form `NOTE + unsettled_text(...)`. Return None for any other text."""
    found = _UNSETTLED.fullmatch(note)
    return Unsettled(found[1], float(found[2]) / 100) if found else None


class Notices:
    """Queues notices until the agent outputs them."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._last_seen: dict[object, int] = {}
        self._mode = Mode.CONTROL
        self._step = 0
        self._missing: set[str] = set()  # the sensors that a notice has called missing
        self.pending: list[Notice] = []

    def take(self) -> list[Notice]:
        """Return the queued notices, and empty the queue."""
        pending, self.pending = self.pending, []
        return pending

    def tell(self, texts: Iterable[str]) -> None:
        """Queue texts without checking for repeats."""
        self.pending += map(Notice, texts)

    def once(self, topic: object, text: str, error: bool = False) -> None:
        """Queue a notice, unless one on this topic has been queued before."""
        if topic not in self._last_seen and len(self._last_seen) < _MOST_TOPICS * (1 + error):
            self._last_seen[topic] = self._step
            self.pending.append(Notice(text, error))

    def review(self, status: Status, unaffordable: bool, informed: bool) -> None:
        """Queue notices for a step's change of mode, yielded limits and unreachable target."""
        rest = "the operating point" if self._model.fail_safe is None else "fail_safe"
        text = {
            Mode.CONTROL: "in control",
            Mode.WAITING: f"no measurement yet; sending {rest}",
            Mode.HOLD: f"sending {rest} until it knows its share again",
            Mode.STALE: f"the sensor is silent or sends NaN; sending {rest}",
            Mode.FAILED: f"the solver found no plan; sending {rest}",
        }[status.mode]
        if BELOW_FAIL_SAFE in status.yielded:
            text = f"a shared limit lies below what the fail-safes use; sending {rest}"
        elif status.mode == Mode.WAITING and not informed:
            text = f"a signal has no value yet; sending {rest}"
        self.review_mode(status.mode, text)

        for what, text in (
            ("state limits", "a state limit cannot be met at present; steering back inside"),
            ("rate limits", "a rate limit gives way to a shared limit"),
            (
                "min_run",
                "switching off before min_run is over, since limits and fail_safe come first",
            ),
            (
                "min_rest",
                "switching on before min_rest is over, since limits and fail_safe come first",
            ),
            ("share", "no plan keeps its share of a limit on states; steering back inside"),
        ):
            if what in status.yielded:
                self.throttled(what, text)
        if status.unsettled is not None:
            self.throttled("unsettled", f"{unsettled_text(status.unsettled)}; {cure(status)}")
        if unaffordable:
            text = "the set-point cannot be reached within the shared limits; staying near it"
            self.throttled("unaffordable", text)
        elif status.target_unreachable:
            pairs = zip(self._model.variables, status.target, strict=True)
            nearest = ", ".join(f"{name} = {value:.4g}" for name, value in pairs)
            text = f"the set-point cannot be reached; aiming at the nearest, {nearest}"
            self.throttled("target", text)

    def review_sensors(self, estimate: Estimate) -> list[str]:
        """Queue notices of sensors that are missing or back. Return the note for the status."""
        missing = estimate.missing
        if estimate.fresh and (back := self._missing.difference(missing)):
            self._missing -= back
            self.tell([f"readings of {', '.join(sorted(back))} are back"])
        if not missing:
            return []
        rest = "control goes on with the others" if estimate.fresh else "the others cannot stand in"
        text, count = f"no reading of {', '.join(missing)}; {rest}", len(self.pending)
        self.throttled(text, text)
        if len(self.pending) > count:
            self._missing.update(missing)
        return [NOTE + text]

    def review_mode(self, mode: Mode, text: str) -> None:
        """Count a step, and queue `text` if the mode has changed."""
        self._step += 1
        if mode != self._mode:
            self.pending.append(Notice(text, mode in (Mode.STALE, Mode.FAILED), mode))
            self._mode = mode

    def new_target(self) -> None:
        """Let a new set-point have its own warning."""
        self._last_seen.pop("target", None)

    def throttled(self, topic: str, text: str) -> None:
        """Queue a notice, unless its topic came up within the last `_QUIET_STEPS` steps."""
        if self._step - self._last_seen.get(topic, -_QUIET_STEPS) >= _QUIET_STEPS:
            self.pending.append(Notice(text))
        self._last_seen[topic] = self._step
