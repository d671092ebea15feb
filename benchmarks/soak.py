"""Run four tanks on ROS for 10,000 steps, and check that memory stays flat and nothing is left.

Run `python -m benchmarks.soak` on Linux. It takes five minutes, and exits with 1 on a failure.
Set-points keep changing under noise and loss, so that the agents never stop trading.
"""

from __future__ import annotations

import argparse
import csv
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from dmpc_ros.scenario.shipped import find_scenario

TANKS = ("tank_1", "tank_2", "tank_3", "tank_4")
LIMIT = 1.4  # the tanks draw 1.2 at their operating point
TICK = 0.03  # seconds of real time per step
FLAT = 5.0  # MB between a process's least and most memory, after the first tenth of the run
SHARED_MEMORY = Path("/dev/shm")


@dataclass
class Watch:
    """What was seen of a run from outside."""

    memory: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # MB
    inodes: set[int] = field(default_factory=set)  # of the shared memory that it opened
    status: int | None = None  # None: it did not end in time
    left: list[str] = field(default_factory=list)


def scenario(steps: int) -> dict[str, Any]:
    """Return tanks whose set-points, taken together, mostly ask for more than the limit."""
    data: dict[str, Any] = yaml.safe_load(find_scenario("tanks_contended").read_text())
    chance = random.Random(0)
    data["shared_limits"]["total_inflow"]["max"] = LIMIT
    data["simulation"] = {
        "steps": steps,
        "speed": data["period"] / TICK,
        "loss": 0.1,
        "noise": {"h1": 0.005, "h2": 0.005},
        "events": [
            {"step": step, "agent": TANKS[i % 4], "setpoint": {"h2": chance.uniform(0.5, 1.1)}}
            for i, step in enumerate(range(0, steps, max(10, steps // 10_000)))
        ],
    }
    return data


def processes(home: Path) -> dict[Path, str]:
    """Name the live processes that have this ROS_HOME, even those that have lost their parent."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.fsencode(f"ROS_HOME={home}") in (entry / "environ").read_bytes().split(b"\0"):
                words = (entry / "cmdline").read_text().split("\0")
                name = next((w for w in words if w in (*TANKS, "plant", "monitor")), "dmpc run")
                found[entry] = f"{name} ({entry.name})"
    return found


def sample(home: Path, watch: Watch) -> dict[str, float]:
    """Return each process's resident memory in MB, and note the shared memory that it has open."""
    sizes = {}
    for entry, name in processes(home).items():
        with suppress(OSError):
            pages = int((entry / "statm").read_text().split()[1])
            sizes[name] = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
            maps = (entry / "maps").read_text().splitlines()
            watch.inodes |= {int(line.split()[4]) for line in maps if f" {SHARED_MEMORY}/" in line}
            links = (entry / "fd").iterdir()
            watch.inodes |= {f.stat().st_ino for f in links if f.readlink().parent == SHARED_MEMORY}
    return sizes


def soak(folder: Path, steps: int, domain: int) -> Watch:
    """Run the fleet to its end, sampling it once a second. The record is `folder`/run.csv."""
    home, record, watch = folder / "ros_home", folder / "run.csv", Watch()
    (folder / "soak.yaml").write_text(yaml.safe_dump(scenario(steps), sort_keys=False))
    record.touch()
    before = set(SHARED_MEMORY.iterdir())
    env = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_HOME": str(home)}
    env["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if env.get("ROS_DISTRO") == "humble":
        env["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOG_DIR"):
        env.pop(name, None)
    command = [sys.executable, "-m", "dmpc_ros.cli.main", "run", "soak.yaml", "--out", "run.csv"]
    run = subprocess.Popen(command, cwd=folder, env=env, stdin=subprocess.DEVNULL)
    try:
        limit = time.monotonic() + 120 + 3 * TICK * steps
        while run.poll() is None and time.monotonic() < limit:
            sizes = sample(home, watch)
            if steps // 10 < record.read_bytes().count(b"\n") < steps:
                for name, size in sizes.items():
                    watch.memory[name].append(size)
            time.sleep(1.0)
        watch.status = run.poll()
        watch.left = list(processes(home).values())
        for path in set(SHARED_MEMORY.iterdir()) - before:
            with suppress(OSError):
                if path.stat().st_ino in watch.inodes:
                    watch.left.append(str(path))
    finally:
        run.terminate()
        with suppress(subprocess.TimeoutExpired):
            run.wait(40)
        for entry in processes(home):
            with suppress(ProcessLookupError):
                os.kill(int(entry.name), signal.SIGKILL)
    return watch


def traded(row: dict[str, str]) -> bool:
    """Say whether a tank drew clearly more than an equal share, which only gifts allow."""
    return max(float(row[f"{name}.q"]) for name in TANKS) > LIMIT / len(TANKS) + 0.005


def failures(watch: Watch, rows: list[dict[str, str]], steps: int) -> Iterator[str]:
    """Yield each reason why the soak has failed."""
    if watch.status != 0:
        yield "the run hung" if watch.status is None else f"the run's status was {watch.status}"
    if len(rows) != steps:
        yield f"the record has {len(rows)} of {steps} steps"
    for first in range(0, len(rows), steps // 10):
        part = rows[first : first + steps // 10]
        if len(part) == steps // 10 and sum(map(traded, part)) < len(part) / 2:
            yield f"too little trading in the tenth from step {first}"
    if len(watch.memory) != len(TANKS) + 3:  # the plant, the monitor and `dmpc run`
        yield f"{len(watch.memory)} processes were seen after the warm-up, not {len(TANKS) + 3}"
    for name, sizes in watch.memory.items():
        if max(sizes) - min(sizes) > FLAT:
            yield f"the memory of {name} moved by {max(sizes) - min(sizes):.1f} MB"
    for name in watch.left:
        yield f"{name} was left behind"


def main() -> int:
    """Soak, print the figures, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--steps", type=int, default=10_000, help="at least 200")
    parser.add_argument("--domain", type=int, default=69, help="a ROS domain that is not in use")
    args = parser.parse_args()
    if args.steps < 200:
        parser.error("--steps must be at least 200, or memory is hardly sampled")
    with tempfile.TemporaryDirectory(prefix="dmpc_soak_") as folder:
        watch = soak(Path(folder), args.steps, args.domain)
        with Path(folder, "run.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))

    print(f"\n{'Resident MB after warm-up':26}{'first':>8}{'last':>8}{'range':>8}{'samples':>9}")
    for name, sizes in sorted(watch.memory.items()):
        spread = max(sizes) - min(sizes)
        print(f"{name:26}{sizes[0]:8.1f}{sizes[-1]:8.1f}{spread:8.2f}{len(sizes):9}")
    print(f"Steps with a tank above its equal share: {sum(map(traded, rows))} of {len(rows)}")
    print(f"Shared-memory files opened: {len(watch.inodes)}")
    print(f"Processes and shared-memory files left: {len(watch.left)}")
    reasons = list(failures(watch, rows, args.steps))
    print("\n".join(f"FAILED: {reason}" for reason in reasons) or "Passed")
    return int(bool(reasons))


if __name__ == "__main__":
    sys.exit(main())
