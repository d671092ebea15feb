"""Levels, and when an agent counts as dead."""

import pytest
from watched import Ticking, status, tanks

from dmpc_ros.agent.messages import Mode, Stop
from dmpc_ros.nodes.drivers.log import DriverLog, DriverReport, Fault, Severity
from dmpc_ros.nodes.monitor.diagnostics import Level, agent_health, fleet_health

OK, WARN, ERROR = Level


def level(watch, name="tank_1"):
    return agent_health(watch, name).level


@pytest.mark.parametrize(
    ("changes", "expected", "words"),
    [
        ({}, OK, "in control"),
        ({"stop": Stop.MAX_ROUNDS}, OK, "in control"),
        ({"stop": Stop.DEADLINE}, OK, "in control"),
        ({"mode": Mode.WAITING}, WARN, "no measurement"),
        ({"mode": Mode.HOLD}, WARN, "restart"),
        ({"silent": ("tank_2",)}, WARN, "cannot hear tank_2"),
        ({"yielded": ("terminal set", "state limits")}, WARN, "terminal set, state limits"),
        ({"target_unreachable": True}, WARN, "out of reach"),
        ({"mode": Mode.STALE}, ERROR, "stale sensor"),
        ({"mode": Mode.FAILED}, ERROR, "failed"),
        ({"yielded": ("share",)}, ERROR, "over its share"),
        ({"duplicates": ("tank_2",)}, ERROR, "duplicate name: tank_2"),
        ({"mode": Mode.HOLD, "yielded": ("share",)}, ERROR, "over its share; holding"),
    ],
)
def test_a_status_gives_its_level_and_names_the_cause(changes, expected, words):
    watch = Ticking(tanks())
    watch.hear("tank_1", status(**changes))
    health = agent_health(watch, "tank_1")
    assert health.level == expected
    assert words in health.message


@pytest.mark.parametrize(
    ("misses", "dropped", "key"), [(8, 7, "deadline misses"), (7, 8, "dropped messages")]
)
def test_a_count_warns_while_it_grows_and_not_for_ever(misses, dropped, key):
    watch = Ticking(tanks())
    watch.hear("tank_1", status(dropped=7), deadline_misses=7)
    assert level(watch) == OK
    levels = []
    for _ in range(30):
        watch.wait(0.5)
        watch.hear("tank_1", status(dropped=dropped), deadline_misses=misses)
        levels.append(level(watch))
    assert set(levels[:19]) == {WARN}
    assert set(levels[22:]) == {OK}
    assert agent_health(watch, "tank_1").values[key] == "8"


@pytest.mark.parametrize(
    ("pace", "alive", "dead"), [(0.01, 0.4, 0.6), (0.5, 1.4, 1.6), (900, 2600, 2800)]
)
def test_silence_is_an_error_after_three_periods_and_ends_with_a_status(pace, alive, dead):
    watch = Ticking(tanks(), pace)
    watch.hear_all()
    watch.wait(alive)
    assert level(watch) == OK
    watch.wait(dead - alive)
    assert level(watch) == ERROR
    watch.hear_all()
    assert level(watch) == OK


@pytest.mark.parametrize("jump", [-3600.0, 0.0, 3600.0])
def test_a_clock_that_jumps_or_stands_kills_nobody_and_hides_no_death(jump):
    watch = Ticking(tanks())
    watch.hear_all()
    watch.clock += jump
    for _ in range(100):
        watch.advance(watch.clock)
    assert level(watch) == OK
    watch.wait(1.6)
    assert level(watch) == ERROR


def test_an_agent_that_never_starts_is_given_time_and_then_is_an_error():
    watch = Ticking(tanks())
    watch.wait(50)
    assert level(watch) == fleet_health(watch, {}).level == WARN
    watch.hear("tank_2", status())
    watch.wait(11)
    assert level(watch) == WARN
    watch.wait(1)
    assert agent_health(watch, "tank_1").message == "never heard"
    assert level(watch) == ERROR


def test_a_fleet_that_never_starts_is_an_error():
    watch = Ticking(tanks())
    watch.wait(62)
    assert level(watch) == ERROR


def test_the_fleet_reports_a_broken_limit_and_the_dead_of_other_hosts():
    watch = Ticking(tanks(), own=["tank_1"])
    watch.hear_all()
    assert fleet_health(watch, {}).level == OK
    assert fleet_health(watch, {"total_inflow": watch.now - 60}).level == OK
    assert "broken: total_inflow" in fleet_health(watch, {"total_inflow": watch.now}).message
    watch.wait(2)
    watch.hear_all(but=["tank_3"])
    health = fleet_health(watch, {})
    assert (health.level, health.message) == (ERROR, "not responding: tank_3")


def test_one_host_at_a_time_speaks_for_the_fleet():
    hosts = [Ticking(tanks(), own=own) for own in (["tank_1", "tank_3"], ["tank_2", "tank_4"])]

    def leaders(dead):
        for host in hosts:
            host.wait(2)
            host.hear_all(but=dead)
        return [host.leads for host in hosts]

    assert leaders(["tank_1"]) == [True, False]  # it may only be slow to start
    assert leaders([]) == [True, False]
    assert leaders(["tank_1"]) == [False, True]
    assert leaders(["tank_1", "tank_2"]) == [True, False]
    assert leaders(list(hosts[0].scenario.agents)) == [True, False]


@pytest.mark.parametrize(
    ("severity", "own", "fleet"),
    [(Severity.PENDING, WARN, OK), (Severity.WARNING, WARN, OK), (Severity.ERROR, ERROR, ERROR)],
)
def test_an_agent_with_a_fault_at_its_driver_is_not_said_to_be_in_control(severity, own, fleet):
    watch = Ticking(tanks())
    watch.hear_all()
    watch.drivers["tank_1"].add(DriverReport(False, 0, (Fault(severity, "no subscriber"),)))
    health = agent_health(watch, "tank_1")
    assert (health.level, health.message) == (own, "no subscriber")
    assert fleet_health(watch, {}).level == fleet
    watch.drivers["tank_1"].add(DriverReport(True, 5))
    assert level(watch) == fleet_health(watch, {}).level == OK


def test_a_driver_that_came_late_is_forgotten_but_not_one_that_left_for_a_time():
    log, gone = DriverLog(), (Fault(Severity.ERROR, "no subscriber"),)
    log.add(DriverReport(False, 0, gone))
    assert log.never_reached
    log.add(DriverReport(True, 5))
    assert (log.never_reached, log.outages, log.errors) == (False, {}, [])
    log.add(DriverReport(False, 9, gone))
    log.add(DriverReport(True, 30))
    assert (list(log.outages), log.errors) == (["no subscriber"], [])
