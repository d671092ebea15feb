"""Validates a received `Dual` against `msg/Dual.msg`, since any node may have sent it."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import ddot

from dmpc_ros.agent.exchange.theta import most_blocks
from dmpc_ros.agent.messages import ROLL_CALL, Dual, Terms, blocks_of
from dmpc_ros.mpc.arrays import peak

_LAST_START = 2**63
_TOO_LARGE = 1e100  # NaN also fails `x < _TOO_LARGE`
_WRONG_LENGTH = "its arrays have the wrong length"
_NO_NUMBER = "it holds NaN or a number out of range"


def flaw_in_terms(terms: Terms, horizon: int) -> str | None:
    """Return why `terms` is malformed, or None. Its `rows` and `links` are taken as valid."""
    width, links = len(terms.rows), len(terms.links)
    block = horizon * width
    blocks, rest = divmod(len(terms.theta), block or 1)
    if not (
        len(terms.curvature) == len(terms.unit) == width
        and len(terms.peer_start) == len(terms.intact) == len(terms.peer_theta) == links
        and not rest
        and blocks <= most_blocks(block) * bool(block)
    ):
        return _WRONG_LENGTH
    if not peak(np.concatenate([terms.curvature, terms.theta])) < _TOO_LARGE:
        return _NO_NUMBER
    if not all(0 < unit < _TOO_LARGE**3 for unit in terms.unit):
        return "it has an impossible unit"
    if not (0 < terms.start < _LAST_START and max(terms.peer_start, default=0) < _LAST_START):
        return "its start number is out of range"
    return None


def flaw_in_blocks(message: Dual, horizon: int) -> str | None:
    """Return why a message's per-stage arrays are malformed, or None."""
    block = horizon * len(message.terms.rows)
    size = 0 if message.step == ROLL_CALL else block
    price, flow, given, seen, need, slope = blocks = blocks_of(message)
    for_links = len(flow) == len(given) == len(seen) == size * len(message.terms.links)
    if not (for_links and len(price) == size and len(need) in (0, size) and len(slope) == block):
        return _WRONG_LENGTH
    numbers = np.concatenate((*blocks, message.bids))
    return None if not len(numbers) or ddot(numbers, numbers) < _TOO_LARGE**2 else _NO_NUMBER
