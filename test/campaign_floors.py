"""Robots on random floors: `python test/campaign_floors.py FIRST COUNT`, or see `--help`."""

import argparse
import hashlib
import math
import os
import pickle
import sys
import tempfile
from collections import deque
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

import numpy as np
from any_floor import draw, pose_ages, style_of
from floor_judge import Reference, Verdict, discs, judge, reference
from floor_walls import Walls

from dmpc_ros.design.validation import check_design
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop
from dmpc_ros.simulation.network import Network

ARRIVING = 0.98  # the part of the runs of fleets in which all must arrive
_SOURCES = "any_floor floor_plans floor_walls floor_roadmap floor_planner floor_judge"


class LatePoses(Network):
    """Gives each robot the pose of `ages[name]` steps ago, with its age."""

    def __init__(self, scenario, ages):
        self._ages, self._poses = ages, deque(maxlen=max(ages.values()) + 1)
        super().__init__(check_design(scenario))

    def start(self, name):
        super().start(name)
        begin = self.agents[name].begin

        def begin_late(step, now, deadline, measured, applied):
            age = min(self._ages[name], step)
            return begin(step, now, deadline, self._poses[age][name], applied, np.full(3, age))

        self.agents[name].begin = begin_late

    def run_step(self, step, measured, applied):
        self._poses.appendleft(measured)
        return super().run_step(step, measured, applied)


class Result(NamedTuple):
    """One seed. It has neither a verdict nor an error if it was left out."""

    seed: int
    robots: list
    best: Reference
    verdict: Verdict | None = None
    error: str = ""

    @property
    def counts(self):
        return len(self.robots) == 1 or self.best.central is not None

    @property
    def arrived(self):
        return self.verdict is not None and self.verdict.arrived

    @property
    def touched(self):
        verdict = self.verdict
        return verdict is not None and min(verdict.least_gap, verdict.least_wall_gap) < 0

    def __str__(self):
        words, verdict = [self.error] if self.error else [], self.verdict
        if self.touched:
            words.append(f"CONTACT: gap {verdict.least_gap:.3f}, wall {verdict.least_wall_gap:.3f}")
        for i in np.flatnonzero(np.isinf(verdict.times)) if verdict else ():
            robot, (x, y) = self.robots[i], verdict.tracks[-1, i]
            short, said = math.dist((x, y), robot.goal), verdict.said.get(robot.name, "nothing")
            words.append(f"{robot.name} at ({x:.2f}, {y:.2f}) is {short:.2f} m short, said: {said}")
        if self.arrived:
            words.append(f"all arrived in {verdict.times.max():.1f} s")
        if not self.counts:
            words.append("the central planner finds no solution")
        title = f"seed {self.seed} ({style_of(self.seed)}; {len(self.robots)} robots)"
        return f"{title}: {' | '.join(words)}"


def cached_reference(seed, data, walls, cache):
    """The key covers the generator's and the judge's source, so a change leaves nothing stale."""
    if not cache:
        return reference(data, walls)
    key = hashlib.sha256(f"{seed} {len(data['agents'])}".encode())
    for name in _SOURCES.split():
        key.update(Path(__file__).with_name(f"{name}.py").read_bytes())
    path = Path(cache, f"{key.hexdigest()[:32]}.pickle")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(reference(data, walls)))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def trial(seed, robots=None, loss=0.0, cache=None, picture=None):
    """Run one seed, and return its `Result`. With a `picture` to draw, none is left out."""
    with tempfile.TemporaryDirectory() as folder:
        data = draw(seed, folder, robots)
        walls = Walls(data["floor"])
        result = Result(seed, discs(data), cached_reference(seed, data, walls, cache))
        if not (result.counts or picture):
            return result
        data["simulation"] |= {"loss": loss, "steps": int(result.best.patience / data["period"])}
        try:
            network = LatePoses(parse_scenario(data), pose_ages(seed, data["agents"]))
            result = result._replace(verdict=judge(data, walls, close_loop(network)))
        except Exception as error:  # noqa: BLE001 - whatever the package raises fails this seed alone
            result = result._replace(error=f"{type(error).__name__}: {error}")
    if picture:
        show(walls, result.robots, result.verdict, f"seed {seed}: {style_of(seed)}", picture)
    return result


def show(walls, robots, verdict, title, path):
    """Draw the floor, and each robot's start (dot), track, end (disc) and goal (cross)."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    axes = Figure(figsize=(11, 9), layout="tight").add_subplot(aspect="equal", title=title)
    points = walls.to_floor(np.moveaxis(np.indices(walls.field.shape), 0, -1))
    axes.contourf(points[..., 0], points[..., 1], walls.field, [-1, 1e-6], colors="0.6")
    for i, robot in enumerate(robots):
        track, colour = verdict.tracks[:, i] if verdict else np.array([robot.start]), f"C{i}"
        axes.plot(*track.T, "-o", color=colour, linewidth=0.8, markevery=[0], markersize=4)
        axes.plot(*np.transpose([track[-1], robot.goal]), ":x", color=colour, markevery=[1])
        axes.add_patch(Circle(track[-1], robot.radius, color=colour, alpha=0.5))
        axes.add_patch(Circle(track[-1], robot.reach, color=colour, fill=False))
        axes.annotate(f"{i}{' stays' * robot.stays}", track[-1])
    axes.figure.savefig(path, dpi=90)


def report(results):
    """Print the measures, and return whether enough arrived and none touched."""
    counted = [each for each in results if each.counts]
    done, verdicts = [r for r in counted if r.arrived], [r.verdict for r in counted if r.verdict]
    print(
        f"All arrive in {len(done)} of {len(counted)} runs;"
        f" {len(results) - len(counted)} more have no central solution"
    )
    ratios = {
        "robots": [(r.verdict.times, r.best.alone) for r in done],
        "central planner": [(r.best.central, r.best.alone) for r in done],
    }
    for who, pairs in ratios.items():
        each = [t[alone > 0] / alone[alone > 0] for t, alone in pairs if t is not None]
        if each:
            median, ninth = np.percentile(np.concatenate(each), [50, 90])
            print(f"Time over the shortest way, {who}: median {median:.2f}, 90% {ninth:.2f}")
    if verdicts:
        gap, wall = np.min([(each.least_gap, each.least_wall_gap) for each in verdicts], axis=0)
        print(f"Least gap: {100 * gap:.1f} cm between robots, {100 * wall:.1f} cm to a wall")
        if len(turns := np.concatenate([each.reversals for each in verdicts])):
            print(f"Reversals of turn: median {np.median(turns):.0f}, most {turns.max()}")
        seconds = np.concatenate([each.seconds.repeat(len(each.times)) for each in verdicts])
        print(f"Processor time for each robot and step: mean {1000 * seconds.mean():.2f} ms")
    part = ARRIVING if any(len(each.robots) > 1 for each in counted) else 1
    return len(done) >= part * len(counted) > 0 and not any(r.touched or r.error for r in counted)


def main(arguments=None):
    """Run the campaign, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", help="the first seed")
    parser.add_argument("count", type=int, nargs="?", help="how many seeds")
    parser.add_argument("--robots", type=int, help="2 to 16 at random by default")
    parser.add_argument("--loss", type=float, default=0.0, help="the part of messages lost")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    parser.add_argument("--cache", metavar="DIR", help="keep the references in this folder")
    parser.add_argument("--show", nargs=2, metavar=("SEED", "PNG"), help="run one, and draw it")
    args = parser.parse_args(arguments)
    options, results = (args.robots, args.loss, args.cache), []
    if args.show:
        print(result := trial(int(args.show[0]), *options, args.show[1]))
        return 0 if report([result]) else 1
    if args.count is None:
        parser.error("give FIRST and COUNT, or --show")
    with ProcessPoolExecutor(args.jobs) as pool:
        seeds = range(args.first, args.first + args.count)
        for job in as_completed([pool.submit(trial, seed, *options) for seed in seeds]):
            results.append(result := job.result())
            if result.counts and (result.touched or not result.arrived):
                print(result, flush=True)
    return 0 if report(results) else 1


if __name__ == "__main__":
    sys.exit(main())
