"""Parses YAML text into a tree of `YamlNode`.

Only PyYAML's event parser is used. Its composer recurses without bound, and its constructors
would turn the names `on` and `1` into other types and accept a repeated key.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.errors import DECIMAL_COMMA, ScenarioError, excerpt, quoted, refusal
from dmpc_ros.scenario.reading.text import canonical
from dmpc_ros.scenario.reading.tree import Pair, YamlNode

LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "seq", "map", "merge")
}
_WHOLE = re.compile(r"[-+−]?\d+")
_FRACTION = re.compile(r"\d+([eE][-+]?\d+)?")
_SYNTAX_HINTS = (
    (re.compile(r"^ *\t"), "indent with spaces, not tabs"),
    (re.compile(r"^ *```"), "remove the lines of backticks around the pasted text"),
    (re.compile(r"\w\[[\w ]+\]"), "inside { }, put a field path such as 'data[2]' in quotes"),
)


@dataclass(slots=True)
class _Open:
    """A list or a map that is still being parsed."""

    node: YamlNode
    is_map: bool
    anchor: str | None
    count_before: int
    items: list[YamlNode] = field(default_factory=list)  # of a map: keys and values in turn
    tight: list[int] = field(default_factory=list)  # indices of items like the 5 in `1,5`


def compose(text: str, source: str) -> YamlNode:
    """Return the tree of the one document in `text`."""
    composer = _Composer(source)
    try:
        for event in yaml.parse(text, Loader=LOADER):
            composer.take(event)
    except yaml.YAMLError as error:
        raise composer.syntax_error(error, text) from error
    return composer.root()


class _Composer:
    def __init__(self, source: str) -> None:
        self._source = source
        self._stack = [_Open(YamlNode(None), False, None, 0)]  # the root holds the documents
        self._anchors: dict[str, YamlNode] = {}
        self._written = 0
        self._expanded = 0
        self._previous: yaml.Event | None = None

    def take(self, event: yaml.Event) -> None:
        if isinstance(event, yaml.CollectionEndEvent):
            self._close()
        elif isinstance(event, yaml.NodeEvent):
            self._add(event)
        self._previous = event

    def root(self) -> YamlNode:
        documents = [node for node in self._stack[0].items if node.value != ""]
        if not documents:
            raise self._error(None, "the file is empty")
        if len(documents) > 1:
            raise self._error(documents[1].line, "a second YAML document; a file holds one fleet")
        return documents[0]

    def syntax_error(self, error: yaml.YAMLError, text: str) -> ScenarioError:
        if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
            return self._error(None, f"not valid YAML: {excerpt(str(error), 200)}")
        line = error.problem_mark.line
        cause = f"not valid YAML: {excerpt(str(error.problem), 200)}"
        if error.context and error.context_mark:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        written = "".join(text.split("\n", line + 1)[line : line + 1])
        cause += "".join(f"; {hint}" for sign, hint in _SYNTAX_HINTS if sign.search(written))
        return self._error(line + 1, cause)

    def _add(self, event: Any) -> None:
        line = event.start_mark.line + 1
        self._written += 1
        if self._written > caps.WRITTEN_VALUES:
            raise self._error(line, f"over the limit of {caps.WRITTEN_VALUES:,} keys and values")
        if isinstance(event, yaml.AliasEvent):
            self._alias(str(event.anchor), line)
            return
        self._expanded += 1
        if event.tag not in _PLAIN_TAGS:
            raise self._error(line, f"the tag {quoted(event.tag)} is not allowed in a scenario")
        if isinstance(event, yaml.ScalarEvent):
            self._scalar(event, line)
        elif len(self._stack) > caps.NESTING:
            raise self._error(line, f"nesting is deeper than the limit of {caps.NESTING}")
        else:
            is_map = isinstance(event, yaml.MappingStartEvent)
            self._stack.append(
                _Open(YamlNode(None, line), is_map, event.anchor, self._expanded - 1)
            )

    def _alias(self, anchor: str, line: int) -> None:
        if anchor not in self._anchors:
            raise self._error(line, f"the alias *{excerpt(anchor)} follows no complete anchor")
        node = self._anchors[anchor]
        self._expanded += node.size
        if self._expanded > caps.EXPANDED_VALUES:
            cause = f"aliases expand past the limit of {caps.EXPANDED_VALUES:,} values"
            raise self._error(line, cause)
        self._stack[-1].items.append(node)

    def _scalar(self, event: Any, line: int) -> None:
        if len(event.value) > caps.TEXT_LENGTH:
            raise self._error(line, f"text longer than the limit of {caps.TEXT_LENGTH} characters")
        before, parent = self._previous, self._stack[-1]
        if (
            isinstance(before, yaml.ScalarEvent)
            and not (before.style or event.style)
            and self._touches(before, event)
            and _WHOLE.fullmatch(before.value)
            and _FRACTION.fullmatch(event.value)
        ):
            parent.tight.append(len(parent.items))
        self._finish(YamlNode(canonical(event.value), line), event.anchor)

    @staticmethod
    def _touches(before: Any, after: Any) -> bool:
        end, start = before.end_mark, after.start_mark
        return bool(end.column + 1 == start.column and end.line == start.line)

    def _close(self) -> None:
        closed = self._stack.pop()
        if closed.tight:
            self._refuse_decimal_comma(closed)
            closed.node.tight_comma = True
        closed.node.value = self._pairs(closed.items) if closed.is_map else closed.items
        closed.node.size = self._expanded - closed.count_before
        self._finish(closed.node, closed.anchor)

    def _finish(self, node: YamlNode, anchor: str | None) -> None:
        if anchor is not None:
            self._anchors[anchor] = node
            node.anchored = True
        self._stack[-1].node.anchored |= node.anchored
        self._stack[-1].items.append(node)

    def _refuse_decimal_comma(self, closed: _Open) -> None:
        """Refuse the decimal commas in `{a: 1,5}`, `[1,05]` and `[1,5, 2]`. `[1,5]` is a pair."""
        items = closed.items
        uneven = len(closed.tight) < len(items) - 1 and all(
            isinstance(item.value, str) and _FRACTION.fullmatch(item.value.lstrip("-+−"))
            for item in items
        )
        for index in closed.tight:
            digits = str(items[index].value)
            if closed.is_map:
                suspect = index % 2 == 0 and items[index + 1].value == ""
            else:
                suspect = uneven or (digits[0] == "0" and digits[1:2].isdigit())
            if suspect:
                written = quoted(f"{items[index - 1].value},{digits}")
                cause = f"{written} looks like a decimal comma; {DECIMAL_COMMA}"
                raise self._error(items[index].line, cause)

    def _pairs(self, items: list[YamlNode]) -> dict[str, Pair]:
        own: dict[str, Pair] = {}
        merge_sources: list[YamlNode] = []
        for key, node in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self._error(key.line, "a key must be a name, not a list or a map")
            if key.value == "<<":
                merge_sources += node.value if isinstance(node.value, list) else [node]
            elif key.value in own:
                first = own[key.value].line
                cause = f"repeated key {quoted(key.value)}, first given on line {first}"
                raise self._error(key.line, cause)
            else:
                own[key.value] = Pair(node, key.line)
        merged: dict[str, Pair] = {}
        for order, lender in enumerate(merge_sources):
            if not isinstance(lender.value, dict):
                raise self._error(lender.line, "'<<' merges a map, or a list of maps")
            for name, pair in lender.value.items():
                merged.setdefault(name, Pair(pair.node, pair.line, (order, *pair.rank[:8])))
        return merged | own

    def _error(self, line: int | None, cause: str) -> ScenarioError:
        keys = [
            excerpt(parent.items[-1].value)
            for parent in self._stack
            if parent.is_map and len(parent.items) % 2 and isinstance(parent.items[-1].value, str)
        ]
        return refusal(self._source, line, ".".join(keys[:8]), cause)
