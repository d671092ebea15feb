"""Robots' tracks from above with their clearance, as a picture or as an animation."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from PIL import Image

from dmpc_ros.report.kinds import CLEARANCE
from dmpc_ros.report.plot.style import COLOURS, DASHES, LIMIT, Style, literal
from dmpc_ros.report.plot.walls import draw_map
from dmpc_ros.report.record.reader import Record
from dmpc_ros.scenario.floor_types import Map
from dmpc_ros.scenario.plants.robot import STATES
from dmpc_ros.scenario.types import Array

_MOST_FRAMES = 150
_MOST_NAMES = 16
_MAP_INCHES = 6.8


def robots_of(record: Record) -> list[str]:
    """Return the robots of a record, or none if it is one of plants."""
    columns = record.columns.keys()
    discs = [name.removesuffix(".disc.radius") for name in columns if name.endswith(".disc.radius")]
    return [name for name in discs if columns >= {CLEARANCE, *(f"{name}.{key}" for key in STATES)}]


class FloorPicture:
    """A top view of each record, above one plot of the clearances. Use inside `house_style`."""

    def __init__(
        self, records: Sequence[Record], labels: Sequence[str], maps: Sequence[Map | None] = ()
    ) -> None:
        self._records = records
        self.figure = Figure(figsize=(5.6 * len(records), 7.2))
        grid = self.figure.add_gridspec(2, len(records), height_ratios=[4, 1])
        self._robots: list[_Robot] = []
        self._gaps = gaps = self.figure.add_subplot(grid[1, :])
        shapes: list[float] = []  # height over width of each map's view
        for i, (record, label) in enumerate(zip(records, labels, strict=True)):
            axes, names = self.figure.add_subplot(grid[0, i]), robots_of(record)
            _draw_floor(axes, record, names[0])
            robots = [_Robot(axes, record, name, k, len(names)) for k, name in enumerate(names)]
            self._robots += robots
            axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", adjustable="datalim")
            axes.set_title(literal(label) if len(records) > 1 else "From above; crosses are goals")
            axes.margins(0.04)
            if maps and (walls := maps[i]) is not None:
                places = np.vstack([robot.places for robot in robots])
                draw_map(axes, walls, places, max(robot.radius for robot in robots))
                shapes.append(axes.get_data_ratio())
            style: Style = {"color": COLOURS[i % len(COLOURS)], "ls": DASHES[i % len(DASHES)]}
            gaps.plot(_times(record), record.columns[CLEARANCE], **style)
        if shapes:  # a map needs more room than an open floor, and in its own proportions
            height = min(max(*shapes, 0.35), 1.0) * _MAP_INCHES
            self.figure.set_size_inches((_MAP_INCHES + 0.7) * len(records), height + 2.9)
            grid.set_height_ratios([height, 1.3])
        gaps.axhline(0, **LIMIT)
        least = np.fmin.reduce(np.concatenate([record.columns[CLEARANCE] for record in records]))
        gaps.set(xlabel="time (s)", ylabel="m")
        gaps.set_title("Clearance" + f": {least:.3g} m at the least" * bool(np.isfinite(least)))

    def animate(self, path: str | Path) -> None:
        """Write a GIF that runs in real time, or in 30 s if the run is longer."""
        begin = min(_times(record)[0] for record in self._records)
        end = max(_times(record)[-1] for record in self._records)
        count = min(max(len(record.columns[CLEARANCE]) for record in self._records), _MOST_FRAMES)
        cursor = self._gaps.axvline(begin, color="0.3", linewidth=1)
        moving = [cursor, *(artist for robot in self._robots for artist in robot.artists)]
        for artist in moving:
            artist.set_animated(True)
        self.figure.set_dpi(80)
        canvas, frames = FigureCanvasAgg(self.figure), []
        canvas.draw()
        background = canvas.copy_from_bbox(self.figure.bbox)
        for time in np.linspace(begin, end, count):
            cursor.set_xdata([time, time])
            for robot in self._robots:
                robot.show(time)
            canvas.restore_region(background)
            for artist in sorted(moving, key=lambda each: each.zorder):
                self.figure.draw_artist(artist)
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
        palette, buffer = frames[-1].quantize(96), io.BytesIO()
        first, *rest = (frame.quantize(palette=palette, dither=0) for frame in frames)  # type: ignore[arg-type]
        each = max(round(1000 * min(end - begin, 30) / max(count - 1, 1), -1), 20)
        first.save(buffer, "GIF", save_all=True, append_images=rest, duration=each, loop=0)
        Path(path).write_bytes(buffer.getvalue())


class _Robot:
    """The artists for one robot's track, disc and goal. They first show the end of the run."""

    def __init__(self, axes: Axes, record: Record, name: str, number: int, count: int) -> None:
        columns, colour = record.columns, COLOURS[number % len(COLOURS)]
        self._times, self.radius = _times(record), _constant(record, f"{name}.disc.radius", 0.0)
        self._poses = np.array([columns[f"{name}.{key}"] for key in STATES])
        unknown = np.full(len(self._times), np.nan)
        self._goals = np.array([columns.get(f"{name}.{axis}.target", unknown) for axis in "xy"])
        self.places = np.hstack([self._poses[:2], self._goals]).T
        (self._track,) = axes.plot(*self._poses[:2], color=colour, linewidth=1.1)
        (self._goal,) = axes.plot(*self._goals, "x", color=colour, zorder=4)
        self._disc = Circle((0, 0), self.radius, facecolor=colour, alpha=0.55, zorder=3)
        self._nose = axes.add_line(Line2D([], [], color="black", linewidth=1, zorder=5))
        text = literal(name, 20) if count <= _MOST_NAMES else ""
        self._name = axes.text(0, 0, text, ha="center", va="bottom", fontsize=7, clip_on=True)
        self.show(math.inf)
        self.artists = self._track, self._goal, axes.add_patch(self._disc), self._nose, self._name

    def show(self, time: float) -> None:
        known = np.flatnonzero((self._times <= time + 1e-9) & np.isfinite(self._poses).all(axis=0))
        row = known[-1] if len(known) else 0
        (x, y, heading), radius = np.nan_to_num(self._poses[:, row]), self.radius
        self._track.set_data(*self._poses[:2, : row + 1])
        self._goal.set_data(*self._goals[:, row : row + 1])
        self._disc.center = x, y
        self._nose.set_data(
            [x, x + radius * math.cos(heading)], [y, y + radius * math.sin(heading)]
        )
        self._name.set_position((x, y + radius))


def _draw_floor(axes: Axes, record: Record, robot: str) -> None:
    for axis, line in (("x", axes.axvline), ("y", axes.axhline)):
        for side in ("min", "max"):
            if math.isfinite(wall := _constant(record, f"{robot}.{axis}.{side}")):
                line(wall, color="black", linewidth=1.5)
    for column in record.columns:
        if found := re.fullmatch(r"(floor\.obstacle_\d+)\.x_1", column):
            count = sum(name.startswith(f"{found[1]}.x_") for name in record.columns)
            corners = [
                (_constant(record, f"{found[1]}.x_{k}"), _constant(record, f"{found[1]}.y_{k}"))
                for k in range(1, count + 1)
            ]
            radius = _constant(record, f"{found[1]}.radius", 0.0)
            shape = Circle(corners[0], radius) if len(corners) == 1 else Polygon(corners)
            axes.add_patch(shape).set(facecolor="0.75", edgecolor="0.3")


def _constant(record: Record, column: str, default: float = math.nan) -> float:
    values = record.columns.get(column, np.zeros(0))
    return float(next(iter(values[np.isfinite(values)]), default))


def _times(record: Record) -> Array:
    return record.columns.get("time", record.columns["step"])
