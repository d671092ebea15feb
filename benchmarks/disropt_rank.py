"""One tank under DISROPT's primal decomposition, as one of four MPI processes in a ring.

Arguments: a folder for the result, and a JSON list of runs, each [rounds, step size, decay].
"""

from __future__ import annotations

import gc
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import PrimalDecomposition
from disropt.functions import QuadraticForm, Variable
from disropt.problems import ConstraintCoupledProblem
from mpi4py import MPI

from benchmarks.first_step import FirstStep

_PENALTY = 100.0  # M, on flow beyond the allocation; above the sum of the optimal prices, 31


class TimedAgent(Agent):
    """Counts the processor time that goes into exchanges, during which DISROPT spins."""

    spun = 0.0

    def neighbors_exchange(self, *arguments: Any, **named: Any) -> Any:
        """See DISROPT's `Agent`."""
        began = time.thread_time()
        received = super().neighbors_exchange(*arguments, **named)
        self.spun += time.thread_time() - began
        return received


class Yielding:
    """An event that is never set. DISROPT asks it as it spins, so that is where to yield the core.

    Otherwise four processes on two cores would spend most of their time in each other's way.
    """

    def is_set(self) -> bool:
        """See `threading.Event`."""
        os.sched_yield()
        return False


def run(path: Path, rounds: int, step: float, decay: float) -> None:
    """Save each round's iterate, its time, and the computing time so far."""
    rank, size = MPI.COMM_WORLD.Get_rank(), MPI.COMM_WORLD.Get_size()
    problem = FirstStep()
    tank, flows = problem.tanks[rank], Variable(problem.horizon)
    ring = [(rank - 1) % size, (rank + 1) % size]
    agent = TimedAgent(in_neighbors=ring, out_neighbors=ring)
    agent.set_problem(
        ConstraintCoupledProblem(
            objective_function=QuadraticForm(flows, tank.P, tank.q[:, None]),
            constraints=[tank.C.T @ flows <= tank.d[:, None]],  # DISROPT's `@` transposes
            coupling_function=flows - np.full((problem.horizon, 1), problem.headroom / size),
        )
    )
    method = PrimalDecomposition(agent, np.zeros((problem.horizon, 1)))
    iterates: list[Any] = []
    times: list[float] = []
    computing: list[float] = []

    def note(_: int) -> None:
        iterates.append(method.x.flatten())
        times.append(time.monotonic() - began)
        computing.append(time.thread_time() - spent - agent.spun)

    gc.freeze()  # as our nodes do
    MPI.COMM_WORLD.Barrier()
    began, spent = time.monotonic(), time.thread_time()
    method.run(
        rounds, lambda k: step / (k + 1) ** decay, _PENALTY, callback_iter=note, event=Yielding()
    )
    np.savez(f"{path}_{rank}.npz", iterates=iterates, times=times, computing=computing)


if __name__ == "__main__":
    vars(np).setdefault("asscalar", lambda array: array.item())  # NumPy has dropped it
    for number, settings in enumerate(json.loads(sys.argv[2])):
        run(Path(sys.argv[1], str(number)), *settings)
