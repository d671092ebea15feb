"""Turns an agent's status into a diagnostic level and a short message for the operator.

OK: in control, with no constraint relaxed. WARN: the shared limits hold, but control is
degraded. ERROR: a plant is out of control, or a shared limit is at risk.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from dmpc_ros.agent.messages import Mode
from dmpc_ros.agent.notices import BELOW_FAIL_SAFE, NOTE, unsettled_text
from dmpc_ros.report.words import some
from dmpc_ros.runtime.driver_log import Severity
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus, LastStatus

REMEMBER = 10.0  # seconds for which a transient event is still shown


class Level(IntEnum):
    """The levels of `diagnostic_msgs/DiagnosticStatus`."""

    OK = 0
    WARN = 1
    ERROR = 2


@dataclass(frozen=True)
class Health:
    """One line of a diagnostics viewer. The worst cause comes first."""

    level: Level
    causes: tuple[str, ...]
    values: Mapping[str, str] = field(default_factory=dict)

    @property
    def message(self) -> str:
        """All causes in one line."""
        return "; ".join(self.causes)


Finding = tuple[Level, str]

_MODES: dict[Mode, Finding] = {
    Mode.WAITING: (Level.WARN, "no measurement yet"),
    Mode.HOLD: (Level.WARN, "holding after a restart"),
    Mode.STALE: (Level.ERROR, "stale sensor"),
    Mode.FAILED: (Level.ERROR, "solve failed or late"),
}


def agent_health(fleet: FleetStatus, name: str) -> Health:
    """Return one agent's diagnostic level, its causes, and the values to display."""
    last = fleet.latest.get(name)
    found: list[Finding] = []
    if name in fleet.unreadable and recent(fleet, fleet.unreadable[name]):
        found.append((Level.ERROR, "status from another scenario"))
    driver = [
        (Level.ERROR if fault.severity is Severity.ERROR else Level.WARN, fault.text)
        for fault in fleet.drivers[name].faults
    ]
    if last is None:
        found.append((Level.ERROR, "never heard") if fleet.dead(name) else (Level.WARN, "starting"))
        return _health([*found, *driver], "", {})
    if fleet.dead(name):
        found.append((Level.ERROR, "not responding"))
        age = f"{fleet.now - last.heard_at:.1f}"
        return _health(found, "", {"step": str(last.status.step), "silent for (s)": age})
    return _health([*found, *driver, *_findings(fleet, name, last)], "in control", _values(last))


def fleet_health(fleet: FleetStatus, broken_at: Mapping[str, float]) -> Health:
    """Return the fleet-wide diagnostics. `broken_at`: when each limit was last violated."""
    names = fleet.names
    broken = [limit for limit, time in broken_at.items() if recent(fleet, time)]
    dead = [name for name in names if fleet.dead(name)]
    running = sum(fleet.status(name) is not None for name in names)
    found: list[Finding] = []
    if broken:
        found.append((Level.ERROR, f"shared limit broken: {some(broken)}"))
    if members := [name for name in dead if name not in fleet.guests]:
        found.append((Level.ERROR, f"not responding: {some(members)}"))
    if guests := [name for name in dead if name in fleet.guests]:
        found.append((Level.WARN, f"guest not responding: {some(guests)}"))
    if cut_off := [name for name in names if fleet.drivers[name].errors and name not in dead]:
        found.append((Level.ERROR, f"cut off from the driver: {some(cut_off)}"))
    if running + len(dead) < len(names):
        found.append((Level.WARN, "starting"))
    values = {"running": f"{running} of {len(names)}"}
    if fleet.guests:
        values["guests"] = some(fleet.guests, 100)
    return _health(found, "all agents running", values)


def recent(fleet: FleetStatus, time: float) -> bool:
    """Tell whether an event at `time` should still be shown."""
    return fleet.now - time <= max(REMEMBER, fleet.timeout)


def _findings(fleet: FleetStatus, name: str, last: LastStatus) -> Iterator[Finding]:
    status = last.status
    if status.duplicates:
        yield Level.ERROR, f"duplicate name: {some(status.duplicates)}"
    silent = fleet.silent_signals.get(name, [])
    values = fleet.signals.agents.get(name, {}) if fleet.signals else {}
    missing = [signal for signal in silent if math.isnan(values[signal])]
    if missing:
        yield Level.WARN, f"no value yet of signal {some(missing)}"
    if BELOW_FAIL_SAFE in status.yielded:
        yield Level.ERROR, BELOW_FAIL_SAFE
    explained = {Mode.WAITING: missing, Mode.FAILED: BELOW_FAIL_SAFE in status.yielded}
    if status.mode in _MODES and not explained.get(status.mode):
        yield _MODES[status.mode]
    if stale := [signal for signal in silent if signal not in missing]:
        yield Level.WARN, f"stale signal, at its fallback: {some(stale)}"
    if "share" in status.yielded:
        yield Level.ERROR, "over its share"
    said = [what for what in status.yielded if what.startswith(NOTE)]
    yield from ((Level.WARN, what.removeprefix(NOTE)) for what in said)
    if own_limits := [w for w in status.yielded if w not in ("share", BELOW_FAIL_SAFE, *said)]:
        yield Level.WARN, f"yielded: {some(own_limits)}"
    if status.unsettled:
        yield Level.WARN, unsettled_text(status.unsettled)
    if status.silent:
        yield Level.WARN, f"cannot hear {some(status.silent)}"
    if status.target_unreachable:
        yield Level.WARN, "target out of reach"
    if recent(fleet, last.missed_at):
        yield Level.WARN, "missed a deadline"
    if recent(fleet, last.dropped_at):
        yield Level.WARN, "dropped bad messages"


def _values(last: LastStatus) -> dict[str, str]:
    status = last.status
    return {
        "step": str(status.step),
        "mode": status.mode.name.lower(),
        "rounds": str(status.rounds),
        "stopped by": status.stop.name.lower(),
        "solve time (s)": f"{last.solve_time:.6f}",
        "deadline misses": str(last.deadline_misses),
        "silent neighbours": ", ".join(status.silent) or "none",
        "stale sensor": str(status.mode == Mode.STALE),
        "yielded limits": ", ".join(status.yielded) or "none",
        "unreachable target": str(status.target_unreachable),
        "dropped messages": str(status.dropped),
        "duplicates": ", ".join(status.duplicates) or "none",
    }


def _health(found: list[Finding], all_well: str, values: Mapping[str, str]) -> Health:
    ranked = sorted(found, key=lambda finding: -finding[0]) or [(Level.OK, all_well)]
    return Health(ranked[0][0], tuple(text for _, text in ranked), values)
