"""An agent's lines in the ROS log."""

from __future__ import annotations

from rclpy.node import Node

from dmpc_ros.report.words import printable

_MOST_REMEMBERED = 100


class AgentLog:
    """Logs text with its control characters escaped, since it may come from other nodes."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._given: set[str] = set()

    def error(self, text: str) -> None:
        """Log an error."""
        self._logger.error(printable(text))

    def warn(self, text: str) -> None:
        """Log a warning."""
        self._logger.warning(printable(text))

    def warn_once(self, text: str) -> None:
        """Log a warning unless it is a repeat, or `_MOST_REMEMBERED` have been logged this way."""
        if text not in self._given and len(self._given) < _MOST_REMEMBERED:
            self._given.add(text)
            last = len(self._given) == _MOST_REMEMBERED
            self.warn(text + " (further warnings of this sort are not logged)" * last)
