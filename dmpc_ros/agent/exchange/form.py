"""Whether a message has the form that `msg/Dual.msg` describes. Any node may have sent it."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.exchange.theta import most_blocks
from dmpc_ros.agent.messages import ROLL_CALL, Dual

_LAST_START = 2**63
_TOO_LARGE = 1e100  # NaN fails the same comparison


def flaw_in_form(message: Dual, horizon: int) -> str | None:
    """Say what is wrong with a message, given that its rows and the number of its links are not."""
    width, links = len(message.rows), len(message.links)
    block = horizon * width
    size = 0 if message.step == ROLL_CALL else block
    blocks, rest = divmod(len(message.theta), block or 1)
    if not (
        len(message.price) == size
        and len(message.need) in (0, size)
        and len(message.curvature) == len(message.unit) == width
        and len(message.flow) == len(message.given) == len(message.seen) == size * links
        and len(message.peer_start) == len(message.intact) == len(message.peer_theta) == links
        and not rest
        and blocks <= most_blocks(block) * bool(block)
    ):
        return "its arrays have the wrong length"
    numbers = message.price, message.flow, message.given, message.seen, message.need
    every = np.concatenate([*numbers, message.curvature, message.theta])
    if width and not np.abs(every).max() < _TOO_LARGE:
        return "it holds NaN or an endless number"
    if not all(0 < unit < _TOO_LARGE**3 for unit in message.unit):
        return "it has an impossible unit"
    if not (0 < message.start < _LAST_START and max(message.peer_start, default=0) < _LAST_START):
        return "it names an impossible start"
    return None
