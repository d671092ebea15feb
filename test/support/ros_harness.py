"""Starts `dmpc run` and other processes on a free ROS domain, and watches them from outside.

Importing it skips the test where ROS is missing. Tests take a `Bench` as the fixture `ros`.
"""

import contextlib
import csv
import fcntl
import functools
import math
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import yaml
from shared_clock import SECOND, SharedClock, asleep, idle

from dmpc_ros.scenario.shipped import find_scenario

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2")
pytest.importorskip("dmpc_ros.msg", reason="needs the generated messages")

from rclpy.executors import SingleThreadedExecutor, TimeoutException  # noqa: E402
from rclpy.qos import QoSProfile, ReliabilityPolicy  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402

PATIENCE = 120.0  # seconds; reached only by a failure, however loaded the machine
_LEASE = 25.0  # seconds; a little more than a killed process stays in the graph
DMPC = (sys.executable, "-m", "dmpc_ros.cli.main")
LOSSY = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)

_DOMAINS = (*range(215, 232), *range(80, 102))  # those whose ports Linux never hands out


@contextlib.contextmanager
def free_domain():
    """Hold a ROS domain that no other test has, and on which nothing runs."""
    for domain in _DOMAINS:
        path = Path(tempfile.gettempdir(), f"dmpc_ros_domain_{domain}.lock")
        with contextlib.ExitStack() as stack:
            try:
                lock = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
                stack.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", 7410 + 250 * domain))  # the first participant's port
            except OSError:
                continue
            yield domain
            return
    raise RuntimeError("no ROS domain is free")


def shipped(name):
    """Return a shipped scenario as plain data."""
    return yaml.safe_load(find_scenario(name).read_text())


def read_record(path):
    """Return a record's rows, with numbers as floats and the rest as text."""

    def cell(text):
        with contextlib.suppress(ValueError):
            return float(text)
        return text

    with open(path, newline="") as file:
        return [{key: cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


class ChildProcess:
    """A command in a process group of its own, as a shell would start it."""

    def __init__(self, command, folder, log, env):
        self._log = log
        with open(log, "wb") as out:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                cwd=folder,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def members(self):
        """Return the command line of each live process of the group, by its id."""
        found = {}
        for entry in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                state, _, group = (entry / "stat").read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.process.pid and state != "Z":
                    found[int(entry.name)] = (entry / "cmdline").read_text().split("\0")
        return found

    def pid_of(self, word):
        """Return the process of an agent, of "plant" or of "monitor"."""
        (pid,) = (pid for pid, words in self.members().items() if word in words)
        return pid

    def ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def finish(self, status=0):
        """Wait for the end. It must have this status, no traceback and no process left."""
        try:
            code = self.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            pytest.fail(f"still running:\n{self.output}")
        assert code == status, f"status {code}:\n{self.output}"
        assert "Traceback" not in self.output, self.output
        assert not (left := self.members()), left
        return self.output

    def kill(self):
        """End what is left, gently first so that DDS frees its shared memory."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            limit = time.monotonic() + 10
            if self.members():
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(self.process.pid, number)
            while self.members() and time.monotonic() < limit:
                time.sleep(0.05)
        self.process.wait()


def _destroy_when_alone(node):
    """Fast DDS can deadlock a node that leaves as it hears a peer go, or gives up on a dead one."""
    limit = time.monotonic() + _LEASE
    while len(node.get_node_names()) > 1 and time.monotonic() < limit:
        time.sleep(0.05)
    asleep(os.getpid())
    node.destroy_node()


class Bench:
    """A folder, a ROS domain and an outside `node`, which is served while `until` waits."""

    def __init__(self, folder):
        self.folder = folder
        self._runs, self._chores = [], {}
        self._stack = contextlib.ExitStack()
        self.domain = self._stack.enter_context(free_domain())
        self.env = os.environ | {
            "ROS_DOMAIN_ID": str(self.domain),
            "ROS_HOME": str(folder / "ros_home"),
        }
        self._executor = self._clock = None

    @functools.cached_property
    def node(self):
        """Made on first use, since a run that meets an outside node starts later."""
        context = rclpy.Context()
        rclpy.init(
            args=[],
            context=context,
            domain_id=self.domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._stack.callback(context.try_shutdown)
        node = rclpy.create_node("outsider", context=context)
        self._stack.callback(_destroy_when_alone, node)
        self._executor = SingleThreadedExecutor(context=context)
        self._stack.callback(self._executor.shutdown)
        self._executor.add_node(node)
        if self._clock is not None:
            self._clock.watch(node)
        return node

    def simulate_time(self):
        """Put all that is started from now on onto a `SharedClock`, and return that.

        It moves only during `until`, so a run cannot get ahead of the test either.
        """
        self._clock = SharedClock(self.folder / "clock")
        self._clock.hold()
        self.env |= self._clock.env
        return self._clock

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with self._stack:
            for run in self._runs:
                run.kill()

    def write(self, data, name="fleet.yaml"):
        """Write a scenario, and return its path."""
        path = self.folder / name
        path.write_text(yaml.safe_dump(data, sort_keys=False))
        return path

    def start(self, *command, **env):
        """Start any command in the bench's folder and domain."""
        log = self.folder / f"output_{len(self._runs)}.txt"
        self._runs.append(ChildProcess(command, self.folder, log, self.env | env))
        if self._clock is not None:
            self._clock.join(self._runs[-1].process.pid)
        return self._runs[-1]

    def run(self, scenario, *flags, **env):
        """Start `dmpc run`."""
        return self.start(*DMPC, "run", scenario, *flags, **env)

    def record(self, name="run.csv"):
        return read_record(self.folder / name)

    def listen(self, kind, topic, qos=LOSSY):
        """Return a list that grows with each message on a topic."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, readers=1):
        """Return a publisher, once it has found its readers."""
        publisher = self.node.create_publisher(kind, topic, 10)
        self.until(lambda: publisher.get_subscription_count() >= readers, f"readers of {topic}")
        return publisher

    def until(self, condition, what="the condition", timeout=PATIENCE):
        """Serve the outside node until `condition()` holds. Fail with all output if it does not."""
        limit = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > limit:
                outputs = "\n----\n".join(run.output for run in self._runs)
                pytest.fail(f"timed out waiting for {what}:\n{outputs}")
            if self._clock is None:
                self._serve_one(SECOND // 50)
            else:
                self._clock.wait(math.ceil(self._do_chores() * SECOND), self._serve_one)

    def discover(self, condition):
        """Wait for a condition on the ROS graph, which comes in real time. A run stands still."""
        limit = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < limit, "the graph never showed it"
            time.sleep(0.02)

    def subscriptions(self, name, namespace, count):
        """Return the topics that a node reads, once the graph shows `count` of them or more."""

        def topics():
            if (name, namespace) not in self.node.get_node_names_and_namespaces():
                return []
            return self.node.get_subscriber_names_and_types_by_node(name, namespace)

        self.discover(lambda: len(topics()) >= count)
        return {topic for topic, _ in topics()}

    def every(self, seconds, action):
        """Call `action` at this period of simulated time."""
        self._chores[seconds, action] = 0.0

    def _do_chores(self):
        """Call the actions that are due, and return how long to wait."""
        now = self._clock.monotonic()
        for (seconds, action), due in self._chores.items():
            if due <= now:
                action()
                self._chores[seconds, action] = now + seconds
        return min([0.1, *(due - now for due in self._chores.values())])

    def _serve_one(self, nanoseconds):
        """Wait for one callback of the outside node, and say whether there was one."""
        if self._executor is None:
            return idle(nanoseconds)
        try:
            callback, *_ = self._executor.wait_for_ready_callbacks(nanoseconds / SECOND)
        except TimeoutException:
            return False
        callback()
        callback.result()  # raises what the callback did
        return True

    def _backlog(self):
        """Serve what has arrived, and say whether anything had."""
        return any([self._serve_one(0), self._serve_one(0)])  # one may only end the last pass

    def serve(self, seconds):
        """Serve the outside node for a while."""
        limit = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > limit)

    def finish(self, run, status=0):
        """Serve the outside node until `run` ends, then check it as `ChildProcess.finish` does."""
        self.until(lambda: run.process.poll() is not None, "the run to end")
        self.until(lambda: asleep(os.getpid()) and not self._backlog(), "its last messages")
        return run.finish(status)
