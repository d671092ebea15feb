"""The record on real drivers holds what the plants received, and no guess at it."""

import csv

import numpy as np
import pytest
from watched import Ticking, carts, status, tanks

from dmpc_ros.cli.main import main
from dmpc_ros.report.record.reader import read_record
from dmpc_ros.report.record.writer import Recorder
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.runtime.driver_log import DriverReport, Fault, Severity
from dmpc_ros.runtime.monitor.snapshots import SnapshotBuilder
from dmpc_ros.runtime.monitor.steps import Step, StepSorter


class Recording:
    """The monitor's way from statuses to the file, for two agents at a period of 0.5 s."""

    def __init__(self, folder, scenario=None):
        scenario = scenario or tanks(2, network="path")
        self.path, self.fleet = folder / "run.csv", Ticking(scenario)
        self.summary, self.step = Summary(scenario), 100
        self._steps = StepSorter(self.fleet, free_running=True)
        self._rows, self._recorder = (
            SnapshotBuilder(self.fleet, None),
            Recorder(scenario, self.path),
        )

    def run(self, steps, first, second, **changes):
        """Hear these commands for some steps. None is no status. `changes` are to the first."""
        one, two = self.fleet.scenario.agents
        for _ in range(steps):
            for name, command, more in ((one, first, changes), (two, second, {})):
                if command is not None:
                    heard = status(self.step, command=[command], **more)
                    self.fleet.hear(name, heard)
                    self._steps.add(name, heard)
            self.step += 1
            self.fleet.wait(0.5)
            for snapshot in map(self._rows.snapshot, self._steps.take()):
                self._recorder.write(snapshot)
                self.summary.add(snapshot)

    def cells(self, *columns):
        self._recorder.close()
        with open(self.path, newline="") as file:
            return [tuple(row[name] for name in columns) for row in csv.DictReader(file)]


COLUMNS = ("tank_1.q", "tank_2.q", "total_inflow", "tank_2.mode")
BOTH, UNKNOWN = ("0.25", "0.5", "0.75", "0"), ("0.25", "nan", "nan", "-2")


@pytest.mark.parametrize("late", [1, 4, 40])
def test_an_agent_not_yet_heard_has_no_input_in_the_record(tmp_path, late):
    record = Recording(tmp_path)
    record.run(late, 0.25, None, silent=("tank_2",))
    record.run(2, 0.25, 0.5)
    assert record.cells(*COLUMNS) == [UNKNOWN] * late + [BOTH] * 2


@pytest.mark.parametrize("lost", [1, 2, 12])
def test_statuses_lost_in_the_middle_of_a_run_leave_gaps(tmp_path, lost):
    record = Recording(tmp_path)
    record.run(2, 0.25, 0.5)
    record.run(lost, 0.25, None)
    record.run(2, 0.25, 0.5)
    assert record.cells(*COLUMNS) == [BOTH] * 2 + [UNKNOWN] * lost + [BOTH] * 2
    assert np.isnan(read_record(record.path).columns["tank_2.h1"]).sum() == lost
    assert main(["plot", str(record.path), "--out", str(tmp_path / "run.svg")]) == 0


def test_no_peak_or_breach_is_made_of_an_old_command(tmp_path):
    record = Recording(tmp_path)
    record.run(1, 0.25, 0.75)
    record.run(1, 0.75, None)
    record.run(1, 0.75, 0.25)
    assert len(record.cells("step")) == 3
    assert not record.summary.broke_limit
    assert "Peak use of total_inflow: 1 (max 1) at step 0" in record.summary.lines()


@pytest.mark.parametrize(
    ("scenario", "name", "column", "held"),
    [(None, "tank_2", "tank_2.q", "0.0"), (carts(2), "cart_1", "cart_1.a", "0.5")],
    ids=["fail_safe", "none"],
)
def test_an_agent_that_its_neighbour_misses_too_has_sent_nothing(
    tmp_path, scenario, name, column, held
):
    record = Recording(tmp_path, scenario)
    record.run(2, 0.25, 0.5)
    record.run(8, 0.25, None, silent=(name,))
    assert record.cells(column, f"{name}.mode") == [("0.5", "0")] * 2 + [(held, "-1")] * 8


def test_a_command_without_a_subscriber_is_not_what_the_plant_received(tmp_path):
    record = Recording(tmp_path)
    for subscribed, since in ((False, 0), (False, 0), (True, 102), (False, 103)):
        record.fleet.drivers["tank_2"].add(DriverReport(subscribed, since))
    record.run(4, 0.25, 0.5)
    none = ("0.25", "0.0", "0.25", "-1")
    assert record.cells(*COLUMNS) == [none, none, BOTH, none]


def test_rows_wait_out_the_discovery_of_a_subscriber_but_not_its_lack():
    fleet = Ticking(tanks(), own=["tank_1"])
    rows, step = SnapshotBuilder(fleet, None), Step(7, {"tank_1": status(7)})
    fleet.drivers["tank_1"].add(DriverReport(False, 0, (Fault(Severity.PENDING, "waiting"),)))
    assert rows.snapshot(step) is None
    fleet.drivers["tank_1"].add(DriverReport(False, 0, (Fault(Severity.ERROR, "none"),)))
    assert rows.snapshot(step).inputs["tank_1"].tolist() == [0.0]
