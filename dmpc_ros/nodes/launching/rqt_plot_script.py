"""A script that opens rqt_plot on some field paths, once their topics are known.

rqt_plot drops a topic that it has not discovered within moments of its own start, however
long the topic has existed. But it reuses a ROS context that is already up, and with it all
that the context has discovered.
"""

from __future__ import annotations

import importlib
import os
import signal
import sys
import time
from collections.abc import Iterable

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

LONGEST_WAIT = 30.0  # seconds; the agents of another host may never come


def wait_for_publishers(node: Node, fields: Iterable[str], timeout: float) -> list[str]:
    """Wait up to `timeout` seconds for each field's topic. Return those with no publisher."""
    missing = sorted({field.rpartition("/")[0] for field in fields})
    deadline = time.monotonic() + timeout
    while (missing := [topic for topic in missing if not node.count_publishers(topic)]) and (
        time.monotonic() < deadline
    ):
        time.sleep(0.1)
    return missing


def main() -> None:
    """Wait for the topics, then run rqt_plot in this process, on the same arguments."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback on Ctrl-C before rqt is up
    os.nice(5)  # redrawing should not make an agent miss its deadline
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    sys.argv = remove_ros_args(sys.argv)  # the context has taken them; the rest are fields
    node = Node("_dmpc_plot", start_parameter_services=False)
    rqt_plot = importlib.import_module("rqt_plot.main")  # slow, so overlap it with discovery
    if missing := wait_for_publishers(node, sys.argv[1:], LONGEST_WAIT):
        print(f"Not plotted, since nothing publishes there: {', '.join(missing)}", flush=True)
    rqt_plot.main()


if __name__ == "__main__":
    main()
