"""A rigid motion in three dimensions, as in tf."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dmpc_ros.scenario.types import Array

_FARTHEST = 1e9  # metres


@dataclass(frozen=True, eq=False)
class Transform:
    """Takes a point `p` of a child frame to `rotation · p + translation` in its parent."""

    rotation: Array
    translation: Array

    @staticmethod
    def of(translation: Sequence[float], quaternion: Sequence[float]) -> Transform:
        """The quaternion is (x, y, z, w), of any length but 0. Raise ValueError for bad numbers."""
        length = math.hypot(*quaternion)
        if not all(abs(each) < _FARTHEST for each in translation):
            raise ValueError("its position is not finite")
        if not 1e-3 < length < math.inf:
            raise ValueError("its orientation is no unit quaternion")
        x, y, z, w = (each * math.sqrt(2) / length for each in quaternion)
        rotation = [
            [1 - y * y - z * z, x * y - z * w, x * z + y * w],
            [x * y + z * w, 1 - x * x - z * z, y * z - x * w],
            [x * z - y * w, y * z + x * w, 1 - x * x - y * y],
        ]
        return Transform(np.array(rotation), np.array(translation, dtype=float))

    def __matmul__(self, inner: Transform) -> Transform:
        return Transform(self.rotation @ inner.rotation, self.apply(inner.translation))

    def inverse(self) -> Transform:
        """Return the transform from the parent frame to the child."""
        return Transform(self.rotation.T, -self.translation @ self.rotation)

    def apply(self, points: Array) -> Array:
        """Transform one point (x, y, z), or one in each row."""
        return np.asarray(points @ self.rotation.T + self.translation)

    @property
    def planar(self) -> tuple[float, float, float]:
        """The child frame from above: x, y, and the heading of its x axis."""
        x, y, _ = self.translation.tolist()
        return x, y, math.atan2(self.rotation[1, 0], self.rotation[0, 0])


IDENTITY = Transform(np.eye(3), np.zeros(3))
