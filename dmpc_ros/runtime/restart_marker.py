"""The small file by which an agent tells a restart from a first start."""

from __future__ import annotations

import json
import os
import time
import zlib
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from typing import NamedTuple

from dmpc_ros.agent.ledger.ledger import ANY_GUEST, UNKNOWN

CLOCK = 0  # the run id on real drivers, where the ROS clock sets the steps

_LEAST_BYTES, _MOST_BYTES = 512, 16_384  # the first is one sector
_DISK = ThreadPoolExecutor(1)


def marker_path(namespace: str, agent: str) -> Path:
    """Return the file of an agent of the fleet in `namespace`, on this process's ROS domain."""
    home = os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")
    domain = (os.environ.get("ROS_DOMAIN_ID") or "0").strip()
    return Path(home, "dmpc_ros", f"domain_{domain}", namespace.strip("/"), f"{agent}.json")


@dataclass
class _Contents:
    # Separate steps for clock and simulated plant: an agent may switch, and must not lose either.
    start: int = 0
    clock_step: int = -1  # the last step that may have been traded on the clock
    run: int = CLOCK
    run_step: int = -1  # the last step that may have been traded in the simulated run `run`
    stopped: bool = False  # the agent shut down cleanly
    guests: list[int] = field(default_factory=list)  # ids of guests that may hold its gifts


class Start(NamedTuple):
    """The arguments of `BaseAgent.reset`."""

    number: int
    last_traded: int | None
    guests: frozenset[int]


def any_has_guests(paths: Iterable[Path]) -> bool:
    """Return whether any of these marker files lists a guest, or is unreadable."""
    try:
        return any(_load(path).guests for path in paths)
    except (OSError, ValueError, TypeError):
        return True


class RestartMarker:
    """A write-ahead record of the last step in which an agent may have traded share.

    Each write covers `ahead` more steps. A thread renews it early, so steps rarely wait for disk.
    """

    def __init__(self, path: Path, ahead: int, warn: Callable[[str], None]) -> None:
        self._path = path
        self._ahead = max(ahead, 4)
        self._warn = warn
        self._warned = False
        self._contents = _Contents()
        self._run = CLOCK
        self._reserved = -1
        self._job: Future[bool] | None = None
        self.guests: frozenset[int] = frozenset()  # guest ids whose write has finished

    def join(self, run: int, step: int, together: bool = False) -> Start:
        """Record that the agent starts at `step` of `run`, and return what to reset it with.

        `together` means that the whole fleet starts now. After a clean shutdown no agent then
        remembers a gift, so no hold is needed.
        """
        self._wait_for_write()
        earlier_start = self._contents.start
        known = self._read()
        contents = self._contents
        traded = contents.run_step if run == contents.run else -1
        if run == CLOCK:
            traded = -1 if together and contents.stopped else contents.clock_step
        contents.start = max(time.time_ns(), contents.start + 1, earlier_start + 1)
        contents.stopped = False
        if not known:
            contents.guests = [ANY_GUEST]
        self._run = run
        known &= self._reserve(step)
        guests = frozenset(contents.guests if known else [ANY_GUEST])
        if not known or traded >= max(step, 0):
            return Start(contents.start, UNKNOWN, guests)
        return Start(contents.start, None if traded < 0 else traded, guests)

    def note_guests(self, guests: Collection[int]) -> None:
        """Write guest ids in the background, if the disk is idle. `self.guests` confirms them."""
        if self.guests != guests and (not self._job or self._job.done()):
            self._contents.guests = sorted(guests)
            self.guests = self.guests.intersection(guests)
            self._job = _DISK.submit(self._write)

    def cover(self, step: int) -> None:
        """Make sure, before trading in `step`, that the file covers it."""
        if step > self._reserved:
            self._wait_for_write()
        if step > self._reserved:
            self._reserve(step)
        elif step > self._reserved - self._ahead // 2 and (not self._job or self._job.done()):
            self._job = _DISK.submit(self._reserve, step)

    def close(self) -> None:
        """Record a clean shutdown."""
        self._wait_for_write()
        if self._contents.start:
            self._contents.stopped = True
            self._write()

    def _wait_for_write(self) -> None:
        if self._job is not None:
            self._job.result()

    def _reserve(self, step: int) -> bool:
        last = step + self._ahead
        if self._run == CLOCK:
            self._contents.clock_step = last
        else:
            self._contents.run, self._contents.run_step = self._run, last
        written = self._write()
        self._reserved = last
        return written

    def _read(self) -> bool:
        try:
            contents = _load(self._path)
        except (OSError, ValueError, TypeError) as error:
            return self._fail("read", error)
        self._contents = contents if contents.start else self._contents
        return True

    def _write(self) -> bool:
        """Rewrite the file in place, with a single fsync. A torn write fails the checksum."""
        contents = asdict(self._contents)
        text = json.dumps(contents | {"check": _check_of(contents)})
        try:
            created = [path for path in (self._path, *self._path.parents) if not path.exists()]
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with open(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "w") as file:
                size = min(os.fstat(file.fileno()).st_size, _MOST_BYTES)
                file.write(text.ljust(max(size, _LEAST_BYTES) - 1) + "\n")
                file.flush()
                os.fsync(file.fileno())
            for path in created:
                _sync_folder(path.parent)
        except OSError as error:
            return self._fail("write", error)
        finally:  # after a failure too, since the next start then holds for any guest
            self.guests = frozenset(contents["guests"])
        return True

    def _fail(self, verb: str, error: Exception) -> bool:
        if not self._warned:
            self._warned = True
            self._warn(
                f"cannot {verb} the marker file {self._path} ({error}), so a first start cannot be"
                " told from a restart, and the agent holds as after a restart"
            )
        return False


def _load(path: Path) -> _Contents:
    try:
        with path.open("rb") as file:
            values = dict(json.loads(file.read(_MOST_BYTES)))
    except FileNotFoundError:
        return _Contents()
    check = values.pop("check", None)  # a file without a checksum is accepted
    if check not in (None, _check_of(values)):
        raise ValueError("it was not written whole")
    contents = _Contents(**values)
    *numbers, guests = astuple(contents)
    if not all(isinstance(each, int) and abs(each) < 2**63 for each in (*numbers, *guests)):
        raise ValueError("it holds other than whole numbers")
    return contents


def _check_of(values: dict[str, object]) -> int:
    return zlib.crc32(json.dumps(values).encode())


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
