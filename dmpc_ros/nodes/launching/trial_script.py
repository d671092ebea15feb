"""The script that `try_middleware` runs: start one node with these ROS arguments, and leave."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from dmpc_ros.nodes.main import end_within
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.middleware.refusal import MiddlewareError
from dmpc_ros.runtime.middleware.trial import VERDICT

_SHUTDOWN_TIMEOUT = 2  # seconds


def main(ros_args: Sequence[str]) -> None:
    """Print `VERDICT`, followed by the error's line if no node could start."""
    try:
        session = Session(ros_args)
        session.node("_dmpc_trial")
    except MiddlewareError as error:
        print(f"{VERDICT}{error}", flush=True)
        os._exit(0)  # a context that started halfway may not shut down
    print(VERDICT, flush=True)
    end_within(_SHUTDOWN_TIMEOUT, 0)
    session.close()


if __name__ == "__main__":
    main(sys.argv[1:])
