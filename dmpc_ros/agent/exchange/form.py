"""Whether a message has the form that `msg/Dual.msg` describes. Any node may have sent it."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.exchange.theta import most_blocks
from dmpc_ros.agent.messages import ROLL_CALL, Dual
from dmpc_ros.mpc.arrays import peak

_LAST_START = 2**63
_TOO_LARGE = 1e100  # NaN fails the same comparison
_LARGEST_UNIT = 1e300


def flaw_in_form(message: Dual, horizon: int) -> str | None:
    """Say what is wrong with a message, given that its rows and the number of its links are not."""
    width, links = len(message.rows), len(message.links)
    block = horizon * width
    size = 0 if message.step == ROLL_CALL else block
    numbers = [message.price, message.flow, message.given, message.seen, message.curvature]
    theta, need = len(message.theta), len(message.need)
    if not (
        len(message.price) == size
        and need in (0, size)
        and len(message.curvature) == len(message.unit) == width
        and len(message.flow) == len(message.given) == len(message.seen) == size * links
        and len(message.peer_start) == len(message.intact) == len(message.peer_theta) == links
        and (not theta or (theta <= most_blocks(block) * block and not theta % block))
    ):
        return "its arrays have the wrong length"
    if theta or need:
        numbers += message.theta, message.need
    if not peak(np.concatenate(numbers)) < _TOO_LARGE:
        return "it holds NaN or an endless number"
    for unit in message.unit:
        if not 0 < unit < _LARGEST_UNIT:
            return "it has an impossible unit"
    if not 0 < message.start < _LAST_START or (links and max(message.peer_start) >= _LAST_START):
        return "it names an impossible start"
    return None
