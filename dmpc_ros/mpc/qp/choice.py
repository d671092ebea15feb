"""Which solver runs. colcon installs none and checks no version, so both are checked here."""

from __future__ import annotations

import importlib
import re
from functools import cache, partial
from importlib import metadata
from typing import NamedTuple

from dmpc_ros.mpc.qp.daqp_backend import Daqp
from dmpc_ros.mpc.qp.interface import Backend, Matrix, Qp, Solution
from dmpc_ros.mpc.qp.osqp_backend import Osqp
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Array, SolverSettings

BACKENDS: dict[str, Backend] = {"daqp": Daqp, "osqp": Osqp}

# daqp 0.7 lacks the interface that we call, and 0.8 gives wrong results without a sign.
_OLDEST = {"daqp": "0.9.1", "osqp": "0.6.3"}
_MOST_SMALL = 500  # the most variables for which a central problem uses the agents' back end
_MOST_DENSE = 2000  # the most variables for which it uses DAQP when OSQP is unavailable


class Solver(NamedTuple):
    """A solver that can run."""

    name: str
    version: str
    note: str = ""  # why one that is installed was passed over

    def __str__(self) -> str:
        return f"QP solver: {self.name.upper()} {self.version}. {self.note}".rstrip()


class _UnusableError(Exception):
    def __init__(self, fault: str, *, installed: bool = True) -> None:
        super().__init__(fault)
        self.installed = installed


def choose_solver(settings: SolverSettings) -> Solver:
    """Return the solver that the settings ask for, or raise `ScenarioError`."""
    return _local_solver(settings.qp)


def backend_name(wanted: str | None) -> str:
    """Return the agents' back end: the one wanted, or else DAQP where it can run."""
    return _local_solver(wanted).name


class _DaqpThenOsqp:
    """DAQP, and OSQP wherever that gives up.

    The plants' costs can differ by ten orders of magnitude. Rows of the joint problem are then
    nearly parallel in the cost's metric, and an active-set method may cycle among them.
    """

    def __init__(self, H: Matrix, A: Matrix) -> None:
        self._first, self._second = Daqp(H, A), cache(partial(Osqp, H, A))

    def suggest(self, multipliers: Array) -> None:
        self._first.suggest(multipliers)

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        solution = self._first.solve(q, low, high)
        return self._second().solve(q, low, high) if self._first.gave_up else solution


def central_backend(small: Backend, H: Matrix, A: Matrix) -> Qp:
    """Return the central controller's QP: on the back end `small`, or if it is large on OSQP."""
    is_small = H.shape[0] <= _MOST_SMALL
    if is_small and small is not Daqp:
        return small(H, A)
    try:
        _version("osqp")
    except _UnusableError as fault:
        if H.shape[0] > _MOST_DENSE:
            raise ScenarioError(
                f"a central problem of {H.shape[0]} variables is too large for DAQP, and"
                f" {fault}; run {_install('osqp')}"
            ) from None
        return Daqp(H, A)
    return _DaqpThenOsqp(H, A) if is_small else Osqp(H, A)


def _local_solver(wanted: str | None) -> Solver:
    if wanted is None:
        return _first_usable("daqp", "osqp")
    try:
        return Solver(wanted, _version(wanted))
    except _UnusableError as fault:
        raise ScenarioError(f"solver.qp: {fault}; run {_install(wanted)}") from None


def _first_usable(*names: str) -> Solver:
    faults, note = [], ""
    for name in names:
        try:
            return Solver(name, _version(name), note)
        except _UnusableError as fault:
            faults.append(str(fault))
            if fault.installed:
                note = f"Note: {fault}; to use {name.upper()}, run {_install(name)}."
    raise ScenarioError(f"no QP solver: {', and '.join(faults)}; run {_install(*names)}")


def _version(name: str) -> str:
    """Return a solver's version. Raise `_UnusableError` if it does not load or is too old."""
    try:
        module = importlib.import_module(name)
    except Exception as error:  # a build for another NumPy fails in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            raise _UnusableError(f"{name} is not installed", installed=False) from None
        cause = str(error).strip().partition("\n")[0]
        raise _UnusableError(f"{name} does not load ({cause})") from error
    try:
        version = getattr(module, "__version__", None) or metadata.version(name)
    except metadata.PackageNotFoundError:
        raise _UnusableError(f"the version of {name} is unknown") from None
    if _numbers(version) < _numbers(_OLDEST[name]):
        raise _UnusableError(f"{name} {version} is too old to be trusted")
    return version


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _install(*names: str) -> str:
    return "`pip install " + " ".join(f"'{name}>={_OLDEST[name]}'" for name in names) + "`"
