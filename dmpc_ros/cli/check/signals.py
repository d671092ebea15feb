"""The part of `dmpc check` that says what each signal covers, and what it drives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.reading.zones import DAY
from dmpc_ros.scenario.signal_types import Series, Signal
from dmpc_ros.scenario.types import AgentSpec, Scenario
from dmpc_ros.signals.timebase import simulated

MOST_SIGNALS = 12  # beyond these, only those with a warning are shown


def signal_lines(scenario: Scenario) -> Iterator[str]:
    """Describe the fleet's signals, and then the agents' own, with identical ones grouped."""
    agents = scenario.agents.values()
    owners: dict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)
    for name, signal in scenario.signals.items():
        users = [spec for spec in agents if name not in spec.own_signals]
        owners[name, tuple(_described(scenario, signal, users, shared=True))] = []
    for spec in agents:
        for name in sorted(spec.own_signals):
            lines = _described(scenario, spec.signals[name], [spec], shared=False)
            owners[f"{name} of ", tuple(lines)].append(spec.name)
    if (start := scenario.simulation.start) is not None:
        end = start + scenario.simulation.steps * scenario.period
        span = f"{_date(scenario, start)} to {_date(scenario, end)}"
        yield f"a simulated run lasts from {span}, in {scenario.zone}"
    hidden = 0
    for number, ((name, (first, *rest)), who) in enumerate(owners.items()):
        if number < MOST_SIGNALS or any(line.startswith("warning") for line in rest):
            yield f"signal {name}{some(who)}: {first}"
            yield from (f"  {line}" for line in rest)
        else:
            hidden += 1
    if hidden:
        yield f"... and {count(hidden, 'more signal')}"


def _described(
    scenario: Scenario, signal: Signal, users: list[AgentSpec], shared: bool
) -> Iterator[str]:
    series = signal.series
    if series is not None:
        yield from _from_file(scenario, signal, series)
        yield from series.notes
    else:
        yield f"readings on {signal.port.topic}" if signal.port else "forecasts only"
        if signal.fallback is None:
            yield "no value until the first comes; agents that need it wait until then"
        elif signal.timeout is None:
            yield f"{signal.fallback:g} until the first comes"
    if signal.timeout is not None and signal.fallback is not None:
        yield f"falls back to {signal.fallback:g} when nothing has come for {signal.timeout:g} s"
    names = {spec.name for spec in users}
    forecasts = sum(
        event.forecast.name == signal.name
        and (event.agents[0] in names if event.agents else shared)
        for event in scenario.simulation.events
        if event.forecast
    )
    if forecasts:
        yield f"{count(forecasts, 'forecast')} among the simulation's events"
    driven = [what for spec in users for what in _driven(spec, signal.name)]
    for name, limit in scenario.shared_limits.items() if shared else ():
        sides = ("min", limit.low_signal), ("max", limit.high_signal)
        driven += [f"the {side} of {name}" for side, source in sides if source == signal.name]
    yield f"drives {some(dict.fromkeys(driven)) or 'nothing'}"


def _from_file(scenario: Scenario, signal: Signal, series: Series) -> Iterator[str]:
    times, low, high = series.times, series.values.min(), series.values.max()
    if len(times) == 1:
        yield f"constant at {low:g}"
        return
    values = f"{count(len(times), 'value')} from {low:g} to {high:g}"
    values += ", joined by straight lines" * signal.linear
    if series.since == "midnight":
        yield f"a daily schedule of {values}; it covers any run"
        return
    if series.since == "year":
        yield f"a typical year of {values}"
        yield _year_covered(scenario, series)
        return
    zero = (scenario.simulation.start or 0.0) if series.since == "epoch" else 0.0
    if series.since == "epoch":
        yield f"a table of {values}"
        span = f"{_date(scenario, times[0])} to {_date(scenario, times[-1])}"
    else:
        yield f"a series of {values}"
        span = f"{times[0]:.10g} s to {times[-1]:.10g} s after the start"
    # As in a run, the last sample covers an interval as long as the one before it.
    begins = (times[0] - zero) / scenario.period
    ends = (2 * times[-1] - times[-2] - zero) / scenario.period - 1e-6
    last = scenario.simulation.steps - 1
    if begins > 1e-6:
        yield f"warning: it spans {span}, so it begins after the run; its first value holds before"
    if ends < last:
        when = f"at step {int(ends) + 1}" if ends >= 0 else "before the run"
        yield f"warning: it spans {span}, so it ends {when}; its last value holds from there"
    elif begins <= 1e-6:
        whole = ends >= last + scenario.horizon
        horizon = " and its horizon" if whole else "; at the horizon's end, its last value holds"
        yield f"spans {span}, which covers the run{horizon}"


def _year_covered(scenario: Scenario, series: Series) -> str:
    """Say whether a typical year has a row within the day before each step of the run."""
    steps = np.unique(np.linspace(0, scenario.simulation.steps - 1, 10_000).round())
    timebase = simulated(scenario)
    times = timebase.clock(series, steps) + timebase.rounding
    ages = times - series.times[np.searchsorted(series.times, times, side="right") - 1]
    bare = steps[(ages % series.cycle if series.cycle else np.where(ages < 0, np.inf, ages)) > DAY]
    if bare.size:
        when = _date(scenario, timebase.time(int(bare[0])))
        return f"warning: it has no rows for {when}, in step {bare[0]:.0f} of the run"
    return "its months are taken in the run's year" + "; 29 February repeats the 28th" * (
        not series.leap
    )


def _driven(spec: AgentSpec, signal: str) -> Iterator[str]:
    model, names = spec.model, spec.model.variables
    sources = [(f"the set-point of {name}", each) for name, each in spec.setpoint_signals.items()]
    for what, given in (("min", model.low_signals), ("max", model.high_signals)):
        sources += [(f"the {what} of {names[i]}", each) for i, each in given.items()]
    sources += [("a disturbance", each.signal) for each in model.disturbances]
    yield from (what for what, source in sources if source == signal)
    yield from (f"the price of {names[i]}" for i, each in model.price.items() if each == signal)
    for soft in model.soft_limits:
        for side, source in (("min", soft.low), ("max", soft.high)):
            if source == signal:
                yield f"the soft {side} of {names[soft.index]}"


def _date(scenario: Scenario, time: float) -> str:
    try:
        return f"{datetime.fromtimestamp(time, scenario.zone):%Y-%m-%d %H:%M}"
    except (OverflowError, ValueError, OSError):
        return "beyond the year 9999"
