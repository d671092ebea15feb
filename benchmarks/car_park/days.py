"""A day at a car park: its cars, its feeder, its tariff, and the score of a way to charge."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.types import Array

DATA = Path(__file__).parent / "data"
STEPS = 96
HOURS = 0.25  # in a step
HORIZON = 32
BAY_KW = 6.6
LEAST_KW = 1.2375  # 6 A of a bay's 32 A, the least that a real charger offers
SHORTFALL = 1.0  # dollars for each kWh that a car leaves without
WAITING = 0.01  # what MPC charges itself for each kWh missing in each step before that

_FULL_KWH = 1e-3  # a car that lacks less is not worth a step at the least current
_ROUNDING = 1e-6  # kW
_TARIFF = {0: 0.056, 8: 0.093, 12: 0.267, 18: 0.093, 23: 0.056}  # dollars per kWh from each hour
_CUT = (16, 19)  # the hours between which the feeder carries half
_TIGHT_HOURS = 12  # that a tight feeder takes to carry the day's energy
_LOOSE = 3  # times a tight feeder


@dataclass(frozen=True)
class Car:
    """A car charges in the steps from `arrives` up to, but not in, `leaves`."""

    bay: int
    arrives: int
    leaves: int
    kwh: float

    def urgency(self, steps: Array) -> Array:
        """Return MPC's price for each kWh that is missing at the start of some steps."""
        return WAITING * (steps < self.leaves) + SHORTFALL * (steps == self.leaves)


@dataclass(frozen=True)
class Day:
    """The cars of one day, behind one feeder."""

    name: str
    cars: tuple[Car, ...]
    feeder_kw: float
    least_kw: float = 0.0  # a car refuses an offer below this

    @property
    def bays(self) -> int:
        """How many bays are used in the day."""
        return 1 + max(car.bay for car in self.cars)

    def feeder(self, steps: Array) -> Array:
        """Return the feeder's limit in some steps, in kW."""
        hour = steps * HOURS % 24
        return np.where((_CUT[0] <= hour) & (hour < _CUT[1]), 0.5, 1.0) * self.feeder_kw

    def asked(self, kwh: float) -> float:
        """Return the kWh to plan for a car that lacks `kwh`: a step's least offer, or more."""
        if not self.least_kw:
            return max(kwh, 0.0)
        return max(kwh, HOURS * (self.least_kw + _ROUNDING)) if kwh > _FULL_KWH else 0.0


@dataclass(frozen=True)
class Score:
    """How a day went."""

    bill: float
    missing_kwh: float
    over_kw: float  # the most by which the feeder's limit was passed

    @property
    def total(self) -> float:
        """The bill, plus the charge for what cars left without."""
        return self.bill + SHORTFALL * self.missing_kwh


# From a step and the kWh that each car present still misses, to the kW for each of them.
Policy = Callable[[int, dict[Car, float]], dict[Car, float]]


def tariff(steps: Array) -> Array:
    """Return the dollars per kWh in some steps."""
    band = np.searchsorted(list(_TARIFF), steps * HOURS % 24, side="right") - 1
    return np.array(list(_TARIFF.values()))[band]


def read_day(path: Path, loose: bool = False) -> Day:
    """Read a day. Its feeder is sized from its energy, to the nearest 5 kW."""
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if line[:1] != "#"]
    cars = tuple(
        Car(int(row["bay"]), int(row["arrives"]), int(row["leaves"]), float(row["kwh"]))
        for row in csv.DictReader(lines)
    )
    tight = 5.0 * max(round(sum(car.kwh for car in cars) / _TIGHT_HOURS / 5), 1)
    return Day(f"{path.stem} {'loose' if loose else 'tight'}", cars, tight * _LOOSE**loose)


def all_days() -> list[Day]:
    """Return the shipped days: tight in odd months, and loose in even ones."""
    paths = sorted(DATA.glob("*.csv"))
    return [read_day(path, loose=int(path.stem.split("-")[1]) % 2 == 0) for path in paths]


def score(day: Day, total_kw: Array) -> Score:
    """Score the power that the cars took together in each step."""
    steps = np.arange(float(STEPS))
    return Score(
        bill=float(HOURS * tariff(steps) @ total_kw),
        missing_kwh=float(sum(car.kwh for car in day.cars) - HOURS * total_kw.sum()),
        over_kw=float((total_kw - day.feeder(steps)).max(initial=0.0)),
    )


def run(day: Day, policy: Policy) -> Score:
    """Run a day. The policy learns of a car when it plugs in, and a full car takes nothing."""
    missing, total_kw = {car: car.kwh for car in day.cars}, np.zeros(STEPS)
    for step in range(STEPS):
        present = {car: missing[car] for car in day.cars if car.arrives <= step < car.leaves}
        for car, offered in policy(step, present).items():
            if offered < day.least_kw - _ROUNDING:
                continue
            taken = max(min(offered, BAY_KW, missing[car] / HOURS), 0.0)
            missing[car] -= HOURS * taken
            total_kw[step] += taken
    return score(day, total_kw)
