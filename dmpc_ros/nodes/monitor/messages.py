"""The messages that the monitor publishes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from builtin_interfaces.msg import Duration, Time
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from dmpc_ros.msg import Usage
from dmpc_ros.runtime.monitor.diagnostics import Health
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.runtime.monitor.scene.shapes import Box, Disc, Lines, Shape
from dmpc_ros.runtime.monitor.steps import Step

FRAME = "map"
LAYER = 0.01  # metres from one layer to the next
TEXT_LAYER = 8
THINNEST = 1e-4  # metres; rviz2 warns of a box with a side of zero


def diagnostic_to_ros(kind: str, name: str, health: Health) -> DiagnosticStatus:
    """Convert the health of an agent or a fleet."""
    return DiagnosticStatus(
        level=bytes([health.level]),
        name=f"dmpc {kind}: {name}",
        hardware_id=name,
        message=health.message,
        values=[KeyValue(key=key, value=value) for key, value in health.values.items()],
    )


def usage_to_ros(fleet: FleetStatus, step: Step, totals: Mapping[str, float], stamp: Time) -> Usage:
    """Convert one step's totals."""
    scenario = fleet.scenario
    limits = scenario.shared_limits
    return Usage(
        header=Header(stamp=stamp),
        step=int(step.number),
        silent=sum(name not in step.statuses for name in fleet.names),
        limits=list(limits),
        total=[float(totals[name]) for name in limits],
        min=[float(fleet.bounds(name)[0]) for name in limits],
        max=[float(fleet.bounds(name)[1]) for name in limits],
    )


class Markers:
    """Converts shapes to markers, reusing unchanged ones. An id is a shape's index in its group.

    Markers expire after `lifetime` seconds, so a dead monitor leaves no healthy-looking scene.
    """

    def __init__(self, lifetime: int) -> None:
        self._header = Header(frame_id=FRAME)
        self._lifetime = Duration(sec=lifetime)
        self._last: dict[tuple[str, int], tuple[Shape, Marker]] = {}

    def convert(self, shapes: Iterable[Shape], stamp: Time) -> MarkerArray:
        """Return a marker for every shape, and a DELETE marker for each shape that has gone."""
        self._header.stamp = stamp
        counts: Counter[str] = Counter()
        drawn: dict[tuple[str, int], tuple[Shape, Marker]] = {}
        for shape in shapes:
            key = shape.group, counts[shape.group]
            counts[shape.group] += 1
            before, marker = self._last.pop(key, (None, None))
            if marker is None or type(before) is not type(shape):
                marker = Marker(header=self._header, ns=key[0], id=key[1], lifetime=self._lifetime)
            if before != shape:
                _fill(marker, shape)
            drawn[key] = shape, marker
        gone = [
            Marker(header=self._header, ns=ns, id=i, action=Marker.DELETE) for ns, i in self._last
        ]
        self._last = drawn
        return MarkerArray(markers=[marker for _, marker in drawn.values()] + gone)


def _fill(marker: Marker, shape: Shape) -> None:
    red, green, blue = shape.colour
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    position, scale = marker.pose.position, marker.scale
    if isinstance(shape, Box):
        marker.type = Marker.CUBE
        position.x, position.y = shape.area.at(0.5, 0.5)
        position.z = LAYER * shape.layer
        scale.x, scale.y = max(shape.area.width, THINNEST), max(shape.area.height, THINNEST)
        scale.z = LAYER / 2
    elif isinstance(shape, Disc):
        marker.type = Marker.CYLINDER
        (position.x, position.y), position.z = shape.centre, LAYER * shape.layer
        scale.x, scale.y, scale.z = 2 * shape.radius, 2 * shape.radius, LAYER / 2
    elif isinstance(shape, Lines):
        marker.type = Marker.LINE_LIST
        position.z = LAYER * shape.layer
        scale.x = shape.width
        marker.points = [Point(x=x, y=y) for x, y in shape.ends]
    else:
        marker.type = Marker.TEXT_VIEW_FACING
        position.x, position.y = shape.centre
        position.z = LAYER * TEXT_LAYER
        # x is twice the width of a space; left at zero, spaces suit text a metre high.
        scale.x, scale.z = 0.6 * shape.height, shape.height
        marker.text = shape.text
