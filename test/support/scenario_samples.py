"""A small scenario that the tests of the loader change one thing in."""

import dataclasses
from collections.abc import Mapping

import numpy as np

PAIR = """\
version: 1
period: 0.5
horizon: 8
models:
  tank:
    time: discrete
    states: [h1, h2]
    inputs: [q]
    A: [[0.875, 0.125], [0.125, 0.8047]]
    B: [[0.3], [0.0]]
    operating_point: {h1: 1.0, h2: 0.64, q: 0.3}
    limits: {h1: [0.0, 2.0], q: [0.0, 0.6]}
    cost: {Q: 10, R: 1}
    uses: {inflow: {q: 1.0}}
    fail_safe: {q: 0.0}
shared_limits:
  inflow: {max: 2.0}
agents:
  a: {model: tank, initial: {h1: 0.5}}
  b: {model: tank}
network: ring
solver: {method: pdgd, epsilon: 0.005}
simulation: {steps: 40}
"""


def edited(*changes, text=PAIR):
    """Return the text with each `old, new` replaced."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def saved(folder, content):
    """Write text or bytes to a scenario file, and return its path."""
    path = folder / "fleet.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def lone(A, B, **keys):
    """Return the data of one agent, `a`, with states x0, x1, ... and inputs u0, u1, ..."""
    n, m = np.shape(B)
    model = {
        "time": "discrete",
        "states": [f"x{i}" for i in range(n)],
        "inputs": [f"u{i}" for i in range(m)],
        "A": A,
        "B": B,
        "cost": {"Q": 1, "R": 1},
    }
    return {
        "version": 1,
        "period": 0.1,
        "horizon": 5,
        "models": {"plant": model | keys},
        "agents": {"a": {"model": "plant"}},
    }


def plain(value):
    """Return a scenario, less its source, as lists and numbers that can be compared."""
    if dataclasses.is_dataclass(value):
        return plain({key: item for key, item in vars(value).items() if key != "source"})
    if isinstance(value, Mapping):
        return [(key, plain(item)) for key, item in value.items()]
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    return value.tolist() if isinstance(value, np.ndarray) else value
