"""The rows of a run on real drivers, where no simulated plant knows the whole fleet."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.messages import Mode, Notice
from dmpc_ros.nodes.monitor_steps import Step
from dmpc_ros.nodes.monitor_watch import Watch, has_reading
from dmpc_ros.scenario.types import Array
from dmpc_ros.simulation.snapshot import Snapshot

_JUMPED = Notice("the clock jumped; the record counts on without a gap")


class Rows:
    """Makes at most `most` snapshots of this host's agents, numbered from 0.

    They begin when one of the agents has had a measurement, so a run whose drivers
    never come replaces no earlier record.
    """

    def __init__(self, watch: Watch, most: int | None) -> None:
        self._watch = watch
        self._most = most
        self._count = 0
        self._commands: dict[str, Array] = {}

    def snapshot(self, step: Step) -> Snapshot | None:
        """Return the row for the next step, if it has one. A state not known is NaN."""
        own = self._watch.own
        statuses = {name: step.statuses[name] for name in own if name in step.statuses}
        waiting = all(status.mode == Mode.WAITING for status in statuses.values())
        if self._count == self._most or (waiting and not self._count):
            return None
        states, inputs = {}, {}
        for name in own:
            model, status = self._watch.scenario.agents[name].model, statuses.get(name)
            states[name] = np.full(len(model.states), np.nan)
            if status is not None:
                inputs[name] = self._commands[name] = status.command
                if has_reading(status):
                    states[name] = status.state
            elif model.fail_safe is None:
                inputs[name] = self._commands.get(name, model.rest_input)
            else:
                inputs[name] = model.fail_safe
        notices = (("monitor", _JUMPED),) if step.after_jump and self._count else ()
        self._count += 1
        return Snapshot(self._count - 1, states, inputs, statuses, notices)
