"""A simulated clock for the processes of a test, on which computing and being held up take no time.

It stands still until every process waits, has discovered the others and has no message under way,
and then jumps to the first timeout. So a run gets all its rounds and misses no deadline, whatever
the load. Nodes, messages and DDS are the real ones. Whatever a process on the clock starts is on it
too.
"""

import fcntl
import mmap
import os
import subprocess
import time
from pathlib import Path
from time import monotonic_ns as real_ns

from discovery import Discovery

VARIABLE = "DMPC_TEST_CLOCK"
SECOND = 10**9

# The file holds these numbers. `_GRAPH` is when any process last made an endpoint, in real time.
_NOW, _WALL, _SPEED, _MOVED_AT, _GRAPH, _JOINED, _FIRST = range(7)
# Then, for each process: `_MET` is the last `_GRAPH` that it has discovered, or 0 without a node.
_PID, _DUE, _WAKINGS, _MET, _EACH = range(5)
_SIZE = 4096
_BUSY, _NEVER = 0, 2**62  # as timeouts
_GRAIN = SECOND // 1000  # timeouts are rounded up to this, so that near ones take one jump
_HANDSHAKE = SECOND // 6  # after a match, in which a reliable reader asks for what it has missed
_LOST = 30 * SECOND  # after which discovery is no longer waited for


def _read(path):
    try:
        file = os.open(path, os.O_RDONLY)
        try:
            return os.read(file, 100).decode(errors="replace")
        finally:
            os.close(file)
    except OSError:
        return ""


def _state(path):
    """Return the kernel's letter for a process or thread, or that of a zombie if it has gone."""
    return _read(f"{path}/stat").rpartition(")")[2][1:2] or "Z"


def _has_work(thread):
    """A thread of Fast DDS has work though it sleeps, when it is held up with a message.

    One that opens a shared-memory port naps for a third of a second, on a lock that receivers need.
    """
    name, _, rest = _read(f"{thread}/stat").rpartition(")")
    if rest[1:2] != "S" or "(dds." not in name:
        return rest[1:2] not in "SZ"
    waits_in = _read(f"{thread}/wchan")
    return "nanosleep" in waits_in or ("(dds.udp." in name and "futex" in waits_in)


def asleep(pid):
    """Whether each thread is without work, or soon is. The caller's own does not count."""
    try:
        threads = set(map(int, os.listdir(f"/proc/{pid}/task"))) - {pid}
    except OSError:
        return True
    limit = real_ns() + 10 * _GRAIN
    # The main one comes last, since those of DDS hand their work to it.
    for thread in (*threads, *{pid} - {os.getpid()}):
        while _has_work(f"/proc/{pid}/task/{thread}"):
            if real_ns() > limit:
                return False
            time.sleep(0.0002)
    return True


def idle(nanoseconds):
    """A `listen` for a process that has nothing to hear."""
    time.sleep(nanoseconds / SECOND)
    return False


class SharedClock:
    """The clock in the file `path`, which is made if need be. It starts at the real time.

    Without `connected`, some processes may be out of each other's reach, so none waits for that.
    """

    def __init__(self, path, connected=True):
        self._path, self._slot, self._nudge = Path(path), None, 0
        self._discovery, self._unmatched_at = Discovery(f"{path}_endpoints"), 0
        if new := not self._path.exists():
            self._path.write_bytes(bytes(_SIZE))
        with open(path, "r+b") as file:
            self._cells = cells = memoryview(mmap.mmap(file.fileno(), _SIZE)).cast("q")
        if new:
            cells[_NOW], cells[_WALL], cells[_SPEED] = real_ns(), time.time_ns() - real_ns(), 1
            cells[_GRAPH] = 0 if connected else _NEVER

    @property
    def env(self):
        """The variables that put a Python process on this clock."""
        here = Path(__file__).parent
        folders = [here / "clock_startup", here, os.environ.get("PYTHONPATH")]
        return {
            VARIABLE: str(self._path),
            "PYTHONPATH": os.pathsep.join(str(folder) for folder in folders if folder),
        }

    def monotonic(self):
        return self._steady_ns() / SECOND

    def time(self):
        return self._wall_ns() / SECOND

    def hurry(self, speed=20):
        """Go at up to `speed` times real time. rclpy's timers do not follow."""
        self._cells[_SPEED] = speed

    def watch(self, node):
        """Stand still while this node's endpoints are being discovered. `install` does so too."""
        self._discovery.watch(node)

    def join(self, pid):
        """Stand still whenever this process has work, as while it starts. Return its place."""
        with open(self._path) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            pids = self._column(_PID)
            slot = _FIRST + _EACH * (pids.index(pid) if pid in pids else len(pids))
            if pid not in pids:
                self._cells[slot + _PID], self._cells[slot + _DUE] = pid, _NEVER
                self._cells[_JOINED] += 1
        return slot

    def hold(self):
        """Stand still from now on, except while this process waits on the clock."""
        self._slot = self._slot or self.join(os.getpid())
        self._cells[self._slot + _DUE] = _BUSY

    def install(self, replace=setattr):
        """Make this process tell the time by this clock, and wait on it."""
        from rclpy.clock import Clock
        from rclpy.impl.implementation_singleton import rclpy_implementation
        from rclpy.node import Node
        from rclpy.time import Time

        wait_set = rclpy_implementation.WaitSet
        real_now, real_wait, real_start = Clock.now, wait_set.wait, subprocess.Popen.__init__
        real_node = Node.__init__

        def make(node, *args, **options):
            real_node(node, *args, **options)
            self.watch(node)

        def start(process, *args, **options):
            real_start(process, *args, **options)
            self.join(process.pid)

        def now(clock):
            if getattr(clock, "ros_time_is_active", False):
                return real_now(clock)
            return Time(nanoseconds=self._wall_ns(), clock_type=clock.clock_type)

        def wait(entities, timeout):
            def listen(real_timeout):
                real_wait(entities, real_timeout)
                return any(map(entities.get_ready_entities, ("subscription", "timer")))

            self.wait(SECOND if timeout < 0 else timeout, listen)

        replace(subprocess.Popen, "__init__", start)
        replace(Node, "__init__", make)
        replace(Clock, "now", now)
        replace(wait_set, "wait", wait)
        replace(time, "monotonic", self.monotonic)
        replace(time, "monotonic_ns", self._steady_ns)
        replace(time, "time", self.time)
        replace(time, "time_ns", self._wall_ns)

    def wait(self, timeout, listen):
        """Wait for at most `timeout`; the caller tries again if this returns early.

        `listen` waits for a real time, and says whether something came. Both take nanoseconds.
        """
        if self._slot is None:
            self.hold()
        cells, slot = self._cells, self._slot
        if timeout == 0:
            self._nudge += 1  # or a time that is only a rounding error away would never come
            came, due = listen(0), _NEVER
        elif not self._has_met_all():
            listen(20 * _GRAIN)
            came, due = True, _NEVER
        else:
            cells[slot + _DUE] = due = ((cells[_NOW] + timeout) // _GRAIN + 1) * _GRAIN
            came = self._listen_or_jump(due, listen)
        if came or cells[_NOW] >= due:
            cells[slot + _DUE] = _BUSY
            cells[slot + _WAKINGS] += 1

    def _has_met_all(self):
        """Say whether this process has discovered all that there is, and let the others know."""
        cells, met = self._cells, self._slot + _MET
        if cells[_GRAPH] == _NEVER:
            return True
        if self._discovery.announce(os.getpid()):
            cells[met], cells[_GRAPH] = -1, real_ns()
        graph = cells[_GRAPH]
        if cells[met] in (0, graph):
            return True
        if real_ns() < graph + _LOST and self._discovery.unmatched(self._living()):
            self._unmatched_at = real_ns()
        elif real_ns() > max(graph, self._unmatched_at) + _HANDSHAKE:
            cells[met] = graph
        return cells[met] == graph

    def _listen_or_jump(self, due, listen):
        """Move the clock to `due` if no timeout comes before it and all is quiet. Else listen."""
        cells, pids, wakings = self._cells, self._column(_PID), self._column(_WAKINGS)
        now, speed = cells[_NOW], cells[_SPEED]
        waits = sorted(zip(self._column(_DUE), pids, strict=False))
        first, pid = next(wait for wait in waits if _state(f"/proc/{wait[1]}") != "Z")
        early = cells[_MOVED_AT] + (due - now) // speed - real_ns()
        if pid != os.getpid():
            return listen(max(early, (due - max(first, now)) // min(speed, 5), 0) + 3 * _GRAIN)
        if early > 0 or not all(map(asleep, pids)) or self._discovering():
            return listen(max(early, _GRAIN))
        came = listen(0)
        if not came and wakings == self._column(_WAKINGS):
            cells[_NOW], cells[_MOVED_AT] = max(due, now), real_ns()
        return came

    def _steady_ns(self):
        return self._cells[_NOW] + self._nudge

    def _wall_ns(self):
        # No two processes read the very same time, from which runs take their names.
        return self._steady_ns() + self._cells[_WALL] + os.getpid() % 10_000

    def _discovering(self):
        pairs = zip(self._column(_PID), self._column(_MET), strict=False)
        behind = (pid for pid, met in pairs if met not in (0, self._cells[_GRAPH]))
        return any(_state(f"/proc/{pid}") != "Z" for pid in behind)

    def _living(self):
        return [pid for pid in self._column(_PID) if _state(f"/proc/{pid}") != "Z"]

    def _column(self, field):
        end = _FIRST + _EACH * self._cells[_JOINED]
        return self._cells[_FIRST + field : end : _EACH].tolist()
