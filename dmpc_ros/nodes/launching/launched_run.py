"""Runs a fleet's processes under `ros2 launch`, with the same exit rules as `dmpc run`."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from functools import partial

from launch.actions import LogInfo, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from dmpc_ros.runtime.middleware.first_error import FirstError
from dmpc_ros.runtime.outcome import Outcome
from dmpc_ros.runtime.processes import AGENTS_GONE, Process
from launch import Action, LaunchContext


class RunFailedError(RuntimeError):
    """Raised to give `ros2 launch` exit status 1, which only an exception can do."""


class _PlantNode(Node):
    """A `Node` action that can write to its process's stdin, as launch's own event does not."""

    def tell(self, line: str) -> None:
        process = self._subprocess_transport
        if process is not None and not (pipe := process.get_pipe_transport(0)).is_closing():
            pipe.write(line.encode())


class LaunchedRun:
    """Holds an action for each process in `nodes`, and shuts launch down when the run is over."""

    def __init__(
        self, processes: Sequence[Process], python: str, ros_arguments: list[str] | None
    ) -> None:
        self._outcome = Outcome(processes)
        self._cause = ""
        self._error = FirstError()
        self.nodes = []
        for process in processes:
            kind, flags = (_PlantNode, ["--supervised"]) if process.role == "plant" else (Node, [])
            node = kind(
                executable=python,
                exec_name=process.name,
                arguments=[*process.arguments, *flags],
                ros_arguments=ros_arguments,
                additional_env=self._error.environment,
                output="screen",
                on_exit=partial(self._on_exit, process),
            )
            self.nodes.append(node)

    def _on_exit(
        self, process: Process, event: ProcessExited, context: LaunchContext
    ) -> list[Action]:
        outcome, status = self._outcome, event.returncode
        if context.is_shutdown:
            outcome.over = True
            if status in (-signal.SIGINT, -signal.SIGTERM):  # killed before installing its handlers
                status = 0
        if process.role == "agents":
            for node in self.nodes:
                if isinstance(node, _PlantNode):
                    node.tell(AGENTS_GONE)
        death = outcome.ended(process, status)
        if outcome.status and not self._cause:
            self._cause = process.name
        # Raise only after the last process exits, so that launch shuts the others down normally.
        if outcome.status and not outcome.running:
            raise RunFailedError(
                self._error.take() or f"the run failed, first in the process of {self._cause}"
            )
        actions = [LogInfo(msg=death)] if death else []
        if outcome.over and not context.is_shutdown:
            actions.append(Shutdown(reason=f"{process.name} has ended"))
        return actions
