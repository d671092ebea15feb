"""The main function of each process role. Each imports only what it needs."""

from __future__ import annotations

import gc
import os
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dmpc_ros.nodes.session import Session
from dmpc_ros.report.words import say
from dmpc_ros.runtime.options import Options, chosen_agents
from dmpc_ros.scenario.types import Scenario

if TYPE_CHECKING:
    from dmpc_ros.nodes.reporting import Report


def run_agents(session: Session, scenario: Scenario, names: list[str], options: Options) -> int:
    """Run the named agents until they finish or are stopped. Return the exit status."""
    from dmpc_ros.nodes.agent.group import AgentGroup

    group = AgentGroup(session, scenario, names, options)
    gc.freeze()  # otherwise a full garbage collection scans every module in mid-step
    try:
        session.spin([*group.nodes, *group.tasks, group.signals, group.roster, group])
    finally:
        group.close()
    return 0


def run_watchdogs(session: Session, scenario: Scenario, names: list[str]) -> int:
    """Guard the named agents' drivers until stopped. Return the exit status."""
    from dmpc_ros.nodes.drivers.faults import TopicTypes
    from dmpc_ros.nodes.drivers.kinds import DRIVERS
    from dmpc_ros.nodes.drivers.watchdog import Watchdog
    from dmpc_ros.runtime.last_command import put_to_rest
    from dmpc_ros.scenario.rows import limit_rows

    driver, types, rows = DRIVERS[scenario.kind], TopicTypes(), limit_rows(scenario)
    watchdogs = [
        Watchdog(session, scenario.agents[name], driver, scenario.period, rows, types)
        for name in names
    ]
    gc.freeze()
    try:
        session.spin(watchdogs)
    finally:
        put_to_rest(watchdogs)
    return 0


def _open_report(
    session: Session,
    scenario: Scenario,
    out: str | None,
    steps: int | None,
    agents: Sequence[str] | None = None,
) -> Report:
    """Say which solver runs, and start the report. One process on each host does this."""
    from dmpc_ros.mpc.qp import choose_solver
    from dmpc_ros.nodes.reporting import Report

    say(str(choose_solver(scenario.solver)))
    return Report(session, scenario, out, steps, agents)


def run_plant(
    session: Session, scenario: Scenario, options: Options, agents_gone: threading.Event
) -> int:
    """Run the simulated plants, record the run, and return the exit status."""
    from dmpc_ros.nodes.plant.node import PlantNode

    report = _open_report(session, scenario, options.out, scenario.simulation.steps)
    try:
        plant = PlantNode(session, scenario, report, agents_gone.is_set)
        gc.freeze()
        session.spin([plant, plant.listener])
        lost = plant.close()
    finally:
        status = report.close()
    return status or lost


def run_monitor(session: Session, scenario: Scenario, options: Options) -> int:
    """Run the monitor, which on real drivers also records the run. Return the exit status."""
    from dmpc_ros.nodes.monitor.node import Monitor

    os.nice(5)  # watching should not make an agent miss its deadline
    names = chosen_agents(scenario, options.agents)
    report = None
    if options.no_plant:
        report = _open_report(session, scenario, options.out, options.steps, names)
    try:
        monitor = Monitor(session, scenario, options, report)
        session.spin([monitor, monitor.signals.listener])
        monitor.close()
    finally:
        status = 0 if report is None else report.close()
    return status
