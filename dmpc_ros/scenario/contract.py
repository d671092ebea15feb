"""What hosts agree on, and the hashes by which two of them can tell where they differ."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

PARTS = ("period", "horizon", "terminal_set", "solver", "shared_limits", "members", "network")

_PRIME = 2**61 - 1


class Reserve(NamedTuple):
    """All that the fleet knows of one agent's use of one shared limit, in physical units."""

    operating: float  # at its operating point
    rest: float | None  # while it is not in control; None if that depends on its states
    fail_safe: bool  # its plant falls to `rest` by itself


Reserves = Mapping[str, Reserve]  # by shared limit


@dataclass(frozen=True, eq=False)
class Contract:
    """`hashes` has one for each of `PARTS`, and then two sums over the members' reserves."""

    members: Mapping[str, Reserves]
    hashes: tuple[int, ...]
    fingerprint: int

    def mismatch(self, theirs: Sequence[int]) -> str:
        """Say of a message with another fingerprint where it differs, if its hashes tell."""
        if len(theirs) != len(self.hashes) or tuple(theirs) == self.hashes:
            return "it is from a different scenario"
        parts = [name for name, a, b in zip(PARTS, self.hashes, theirs, strict=False) if a != b]
        plain, weighted = ((theirs[i] - self.hashes[i]) % _PRIME for i in (-2, -1))
        if plain and "members" not in parts:
            # If one member's hash has changed, the sums have changed in the ratio of its place.
            place = weighted * pow(plain, -1, _PRIME) % _PRIME
            who = list(self.members)[place] if place < len(self.members) else "several members"
            parts.append(f"the reserve of {who} (fail_safe, operating_point or uses)")
        return f"its contract differs in {' and '.join(parts) or 'the reserves'}"


def contract_of(members: Mapping[str, Reserves], parts: Mapping[str, object]) -> Contract:
    """Take the value of each of `PARTS`."""
    each = [hash_of(member) for member in members.items()]
    sums = sum(each), sum(place * value for place, value in enumerate(each))
    hashes = (*(hash_of(parts[name]) for name in PARTS), *(total % _PRIME for total in sums))
    return Contract(members, hashes, hash_of(hashes))


def hash_of(value: object) -> int:
    """Return 64 bits that are the same on every host, for numbers, text, lists and maps."""
    text = json.dumps(value, sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")
