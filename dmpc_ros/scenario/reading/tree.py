"""A scenario's syntax tree: maps, lists and scalars, with their line numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.errors import quoted, refusal
from dmpc_ros.scenario.reading.text import canonical


@dataclass(slots=True, eq=False)
class YamlNode:
    """One value: a `dict[str, Pair]`, a `list[YamlNode]`, text, None, or an object from Python."""

    value: object
    line: int | None = None
    size: int = 1  # itself and all keys and values inside it, with aliases expanded
    tight_comma: bool = False  # contains something like `1,5`, which may be a decimal comma
    anchored: bool = False  # it has an anchor, or holds a value that has one


class Pair(NamedTuple):
    """What a map holds for one key."""

    node: YamlNode
    line: int | None  # of the key
    rank: tuple[int, ...] = ()  # precedence among `<<` merges; the lowest wins, () if not merged


def from_python(data: object, source: str) -> YamlNode:
    """Convert Python dicts, lists, arrays and scalars to a tree."""
    count = 0

    def convert(value: object, depth: int) -> YamlNode:
        nonlocal count
        count += 1
        if depth > caps.NESTING:
            raise refusal(source, None, "", f"nesting is deeper than the limit of {caps.NESTING}")
        is_array = isinstance(value, np.ndarray)
        if count + (np.size(np.asarray(value)) if is_array else 0) > caps.EXPANDED_VALUES:
            raise refusal(source, None, "", f"over the limit of {caps.EXPANDED_VALUES:,} values")
        if isinstance(value, (np.ndarray, np.generic)):
            value = value.tolist()
        if isinstance(value, Mapping):
            pairs: dict[str, Pair] = {}
            for key, item in value.items():
                name = canonical(str(key))
                if name in pairs:
                    raise refusal(source, None, "", f"repeated key {quoted(name)}")
                pairs[name] = Pair(convert(item, depth + 1), None)
            return YamlNode(pairs, size=1 + sum(1 + pair.node.size for pair in pairs.values()))
        if isinstance(value, (list, tuple)):
            items = [convert(item, depth + 1) for item in value]
            return YamlNode(items, size=1 + sum(item.size for item in items))
        return YamlNode(canonical(value) if isinstance(value, str) else value)

    return convert(data, 0)
