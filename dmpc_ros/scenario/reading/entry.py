"""Typed access to a scenario's values, with errors that name the file, the line and the key."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from dmpc_ros.scenario.reading import errors
from dmpc_ros.scenario.reading.errors import ScenarioError, excerpt, quoted, refusal, unknown
from dmpc_ros.scenario.reading.tree import Pair, YamlNode

LARGEST = 1e100  # products of a few such numbers still fit a double

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(inf|infinity|nan)")
_DIGIT_GROUP = re.compile(r"(?<=\d)_(?=\d)")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(slots=True)
class Entry:
    """A YAML value with its file, key path and line, which its error messages quote."""

    node: YamlNode
    source: str
    key: str = ""
    line: int | None = None

    def error(self, cause: str) -> ScenarioError:
        """Return the error that names this entry and the cause."""
        return refusal(self.source, self.line, self.key, cause)

    def expected(self, what: str) -> ScenarioError:
        """Return the error "expected WHAT, found VALUE" for this entry."""
        value = self.node.value
        if isinstance(value, dict):
            found = "a map"
        elif isinstance(value, list):
            found = f"a list of {len(value)}"
        else:
            found = "nothing" if value is None or self._word() == "" else quoted(str(value))
        if self.node.tight_comma or (isinstance(value, str) and re.search(r"\d,\d", value)):
            found += f". If that is a decimal comma: {errors.DECIMAL_COMMA}"
        return self.error(f"expected {what}, found {found}")

    @property
    def is_null(self) -> bool:
        """Whether the value is left empty, or spelled `null` or `~`."""
        return self.node.value is None or self._word() in ("", "~", "null")

    @property
    def raw(self) -> object:
        """The value as it was written, unchecked."""
        return self.node.value

    @property
    def is_list(self) -> bool:
        """Whether the value is a list."""
        return isinstance(self.node.value, list)

    def items(self, what: str = "a list") -> list[Entry]:
        """Return the items of a list."""
        if not isinstance(self.node.value, list):
            raise self.expected(what)
        return [
            Entry(node, self.source, f"{self.key}[{index}]", node.line)
            for index, node in enumerate(self.node.value)
        ]

    def named(self, known: Collection[str] | None = None, what: str = "name") -> dict[str, Entry]:
        """Read a map with user-chosen, case-sensitive keys. If given, only `known` are allowed."""
        entries = {name: self._child(name, pair) for name, pair in self._pairs(what).items()}
        for name, entry in entries.items():
            if known is not None and name not in known:
                raise entry.error(unknown(what, name, known))
        return entries

    def section(self, keys: Sequence[str]) -> Section:
        """Read a map whose keys must be among `keys`, in any letter case."""
        spelling = {key.lower(): key for key in keys}
        chosen: dict[str, Pair] = {}
        for written, pair in self._pairs("key").items():
            key = spelling.get(written.lower())
            if key is None:
                raise self._child(written, pair).error(unknown("key", written, keys))
            if key in chosen and chosen[key].rank == pair.rank:
                first = f", first given on line {chosen[key].line}" if pair.line else ""
                raise self._child(written, pair).error(f"repeated key {quoted(key)}{first}")
            if key not in chosen or pair.rank < chosen[key].rank:
                chosen[key] = pair
        return Section(self, {key: self._child(key, pair) for key, pair in chosen.items()})

    def text(self, what: str = "a name") -> str:
        """Return text as written."""
        value = self.node.value
        if isinstance(value, bool) or not isinstance(value, (str, int)) or value == "":
            raise self.expected(what)
        return str(value)

    def member(self, known: Collection[str], what: str) -> str:
        """Read a name that must be in `known`. `what` is its kind, for error messages."""
        name = self.text(f"the name of one {what}")
        if name not in known:
            raise self.error(unknown(what, name, known))
        return name

    def keyword(self, words: Sequence[str]) -> str:
        """Read one of the lower-case `words`, in any letter case."""
        word = self.text(" or ".join(words))
        folded = unicodedata.normalize("NFKC", word).lower()  # full-width letters too
        if folded not in words:
            raise self.error(unknown("value", word, words))
        return folded

    def boolean(self) -> bool:
        """Return true or false."""
        if isinstance(self.node.value, bool):
            return self.node.value
        if (word := self._word()) not in _TRUTH:
            raise self.expected("true or false")
        return _TRUTH[word]

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        """Return a finite number from `low` to `high`."""
        value = self.extended_number()
        if math.isinf(value):
            raise self.expected("a finite number")
        if not low <= value <= high:
            span = f"of at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
            raise self.expected(f"a number {span}")
        return value

    def number_or_signal(self, signals: Collection[str], endless: bool = False) -> float | str:
        """Return a number, or the name of one of `signals`."""
        if isinstance(self.raw, str) and self.raw in signals:
            return self.raw
        try:
            return self.extended_number() if endless else self.number()
        except ScenarioError as error:
            if not isinstance(self.raw, str) or not self.raw[:1].isalpha() or is_literal(self.raw):
                raise
            if not signals:
                raise ScenarioError(f"{error}, and the fleet has no signal of that name") from None
            cause = f"not a number, and an {unknown('signal', self.raw, signals)}"
            raise self.error(cause) from None

    def positive(self) -> float:
        """Return a finite number above zero."""
        value = self.number()
        if value < 1 / LARGEST:
            raise self.expected("a number above 0")
        return value

    def extended_number(self) -> float:
        """Return a number, which may be infinite."""
        value: Any = self.node.value
        if isinstance(value, str):
            word = _DIGIT_GROUP.sub("", value.lower().replace("−", "-"))
            if _NUMBER.fullmatch(word):
                value = float(word)
            elif _NOT_FINITE.fullmatch(word):
                value = float(word.replace(".", ""))
        if type(value) is bool or not issubclass(type(value), (float, Real)):
            raise self.expected("a number")
        if value != value:
            raise self.error("NaN is not a usable number")
        if LARGEST < abs(value) < math.inf:
            raise self.error(f"the number is too large: the limit is {LARGEST:g}")
        return float(value) + 0.0  # adding zero turns -0.0 into 0.0

    def integer(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`."""
        value, written = self.number(), self.node.value
        whole = int(value)
        if isinstance(written, Integral) or (isinstance(written, str) and written.isdecimal()):
            whole = int(written)  # exact beyond the 53 bits of a double
        if not value.is_integer() or not low <= whole <= high:
            raise self.expected(f"a whole number from {low} to {high:,}")
        return whole

    def _word(self) -> str:
        return self.node.value.lower() if isinstance(self.node.value, str) else "?"

    def _pairs(self, what: str) -> dict[str, Pair]:
        if not isinstance(self.node.value, dict):
            raise self.expected(f"a map of '{what}: value'")
        return self.node.value

    def _child(self, name: str, pair: Pair) -> Entry:
        key = f"{self.key}.{excerpt(name)}" if self.key else excerpt(name)
        return Entry(pair.node, self.source, key, pair.line)


@dataclass(slots=True)
class Section:
    """A map with a fixed set of allowed keys. An optional key set to null counts as absent."""

    entry: Entry
    given: dict[str, Entry]

    def get(self, key: str) -> Entry | None:
        """Return the entry of an optional key."""
        entry = self.given.get(key)
        return None if entry is None or entry.is_null else entry

    def __getitem__(self, key: str) -> Entry:
        """Return the entry of a required key."""
        if key not in self.given:
            raise self.entry.error(f"the key '{key}' is missing")
        return self.given[key]

    def named(
        self, key: str, known: Collection[str] | None = None, what: str = "name"
    ) -> dict[str, Entry]:
        """Return an optional map of the user's names, empty where it is left out."""
        entry = self.get(key)
        return entry.named(known, what) if entry else {}

    def section(self, key: str, keys: Sequence[str]) -> Section:
        """Return an optional section, empty where it is left out."""
        entry = self.get(key)
        return entry.section(keys) if entry else Section(self.entry, {})


def is_literal(text: str) -> bool:
    """Say whether text would be read as a number or as null."""
    word = _DIGIT_GROUP.sub("", text.lower().replace("−", "-"))
    return word in ("~", "null") or bool(_NUMBER.fullmatch(word) or _NOT_FINITE.fullmatch(word))


def numbers(entries: dict[str, Entry]) -> dict[str, float]:
    """Return the finite number under each name."""
    return {name: entry.number() for name, entry in entries.items()}
