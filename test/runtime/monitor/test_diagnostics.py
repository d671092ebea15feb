"""Levels, and when an agent counts as dead."""

import pytest
from watched import Ticking, status, tanks

from dmpc_ros.agent.messages import Mode, Stop
from dmpc_ros.runtime.driver_log import DriverLog, DriverReport, Fault, Severity
from dmpc_ros.runtime.monitor.diagnostics import Level, agent_health, fleet_health

OK, WARN, ERROR = Level


def level(fleet, name="tank_1"):
    return agent_health(fleet, name).level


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
    fleet = Ticking(tanks())
    fleet.hear("tank_1", status(**changes))
    health = agent_health(fleet, "tank_1")
    assert health.level == expected
    assert words in health.message


@pytest.mark.parametrize(
    ("misses", "dropped", "key"), [(8, 7, "deadline misses"), (7, 8, "dropped messages")]
)
def test_a_count_warns_while_it_grows_and_not_for_ever(misses, dropped, key):
    fleet = Ticking(tanks())
    fleet.hear("tank_1", status(dropped=7), deadline_misses=7)
    assert level(fleet) == OK
    levels = []
    for _ in range(30):
        fleet.wait(0.5)
        fleet.hear("tank_1", status(dropped=dropped), deadline_misses=misses)
        levels.append(level(fleet))
    assert set(levels[:19]) == {WARN}
    assert set(levels[22:]) == {OK}
    assert agent_health(fleet, "tank_1").values[key] == "8"


@pytest.mark.parametrize(
    ("step_time", "alive", "dead"), [(0.01, 0.4, 0.6), (0.5, 1.4, 1.6), (900, 2600, 2800)]
)
def test_silence_is_an_error_after_three_periods_and_ends_with_a_status(step_time, alive, dead):
    fleet = Ticking(tanks(), step_time)
    fleet.hear_all()
    fleet.wait(alive)
    assert level(fleet) == OK
    fleet.wait(dead - alive)
    assert level(fleet) == ERROR
    fleet.hear_all()
    assert level(fleet) == OK


@pytest.mark.parametrize("jump", [-3600.0, 0.0, 3600.0])
def test_a_clock_that_jumps_or_stands_kills_nobody_and_hides_no_death(jump):
    fleet = Ticking(tanks())
    fleet.hear_all()
    fleet.clock += jump
    for _ in range(100):
        fleet.advance(fleet.clock)
    assert level(fleet) == OK
    fleet.wait(1.6)
    assert level(fleet) == ERROR


def test_an_agent_that_never_starts_is_given_time_and_then_is_an_error():
    fleet = Ticking(tanks())
    fleet.wait(50)
    assert level(fleet) == fleet_health(fleet, {}).level == WARN
    fleet.hear("tank_2", status())
    fleet.wait(11)
    assert level(fleet) == WARN
    fleet.wait(1)
    assert agent_health(fleet, "tank_1").message == "never heard"
    assert level(fleet) == ERROR


def test_a_fleet_that_never_starts_is_an_error():
    fleet = Ticking(tanks())
    fleet.wait(62)
    assert level(fleet) == ERROR


def test_the_fleet_reports_a_broken_limit_and_the_dead_of_other_hosts():
    fleet = Ticking(tanks(), own=["tank_1"])
    fleet.hear_all()
    assert fleet_health(fleet, {}).level == OK
    assert fleet_health(fleet, {"total_inflow": fleet.now - 60}).level == OK
    assert "broken: total_inflow" in fleet_health(fleet, {"total_inflow": fleet.now}).message
    fleet.wait(2)
    fleet.hear_all(but=["tank_3"])
    health = fleet_health(fleet, {})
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
    ("severity", "own", "overall"),
    [(Severity.PENDING, WARN, OK), (Severity.WARNING, WARN, OK), (Severity.ERROR, ERROR, ERROR)],
)
def test_an_agent_with_a_fault_at_its_driver_is_not_said_to_be_in_control(severity, own, overall):
    fleet = Ticking(tanks())
    fleet.hear_all()
    fleet.drivers["tank_1"].add(DriverReport(False, 0, (Fault(severity, "no subscriber"),)))
    health = agent_health(fleet, "tank_1")
    assert (health.level, health.message) == (own, "no subscriber")
    assert fleet_health(fleet, {}).level == overall
    fleet.drivers["tank_1"].add(DriverReport(True, 5))
    assert level(fleet) == fleet_health(fleet, {}).level == OK


def test_a_driver_that_came_late_is_forgotten_but_not_one_that_left_for_a_time():
    log, gone = DriverLog(), (Fault(Severity.ERROR, "no subscriber"),)
    log.add(DriverReport(False, 0, gone))
    assert log.never_reached
    log.add(DriverReport(True, 5))
    assert (log.never_reached, log.outages, log.errors) == (False, {}, [])
    log.add(DriverReport(False, 9, gone))
    log.add(DriverReport(True, 30))
    assert (list(log.outages), log.errors) == (["no subscriber"], [])
