"""The fleet's members and their reserves, from their models or else the `members` section."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from dmpc_ros.scenario.contract import Reserve, Reserves
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.reading.names import check_agent_name
from dmpc_ros.scenario.sections.agents import AGENT_KEYS, hosts_of
from dmpc_ros.scenario.types import AgentSpec, Array, Model, Scenario

_DIGITS = 15  # significant digits kept in a reserve; further ones differ between hosts
_AT_REST = ("fail_safe", "rest", "on_states")


def reserves_of(model: Model) -> dict[str, Reserve]:
    """Return what a plant reserves of each limit that it uses."""
    n, safe = len(model.states), model.fail_safe is not None
    return {
        limit: Reserve(_total(uses * model.operating_point), None, False)
        if uses[:n].any()
        else Reserve(
            _total(uses * model.operating_point), _total(uses[n:] * model.rest_input), safe
        )
        for limit, uses in model.uses.items()
    }


def as_yaml(reserve: Reserve) -> dict[str, object]:
    """Return a reserve in the format of the `members` section."""
    if reserve.rest is None:
        return {"operating_point": reserve.operating, "on_states": True}
    rest = "fail_safe" if reserve.fail_safe else "rest"
    return {"operating_point": reserve.operating, rest: reserve.rest}


def read_members(
    root: Section, agents: Mapping[str, AgentSpec], limits: Collection[str]
) -> tuple[dict[str, Reserves], tuple[str, ...]]:
    """Return the members' reserves, and the members whose model overrides a differing entry."""
    by_model = {model: reserves_of(model) for model in {spec.model for spec in agents.values()}}
    own = {name: by_model[spec.model] for name, spec in agents.items() if not spec.joins}
    section = root.get("members")
    if section is None:
        if not own:
            raise root["agents"].error(
                "every agent here is a guest, so the file needs the 'members' that they join;"
                " `dmpc split` writes those"
            )
        return {**own}, ()
    entries = section.named(what="member")
    if not 0 < len(entries) <= caps.AGENTS:
        raise section.error(f"a fleet has 1 to {caps.AGENTS:,} members, not {len(entries):,}")
    members: dict[str, Reserves] = {}
    for name, entry in entries.items():
        check_agent_name(name, entry)
        if name in agents and name not in own:
            raise entry.error(f"{quoted(name)} is a member here, but 'joins' makes it a guest")
        uses = {} if entry.is_null else entry.named(limits, "shared limit")
        members[name] = {limit: _read_reserve(each) for limit, each in uses.items()}
    for name in sorted(own.keys() - members.keys()):
        raise root.named("agents")[name].error(
            f"{quoted(name)} is not among the 'members'; give it 'joins' to make it a guest"
        )
    return members | own, tuple(name for name in own if own[name] != members[name])


def check_guests(entries: Mapping[str, Entry], scenario: Scenario) -> None:
    """Refuse a guest that joins a non-member, or that could not keep a limit with zero share."""
    guests = {name: spec for name, spec in scenario.agents.items() if spec.joins}
    everyone = [each for reserves in scenario.members.values() for each in reserves.items()]
    on_states = {limit for limit, reserve in everyone if reserve.rest is None}
    used = {limit for limit, _ in everyone}
    for name, spec in guests.items():
        keys = entries[name].section(AGENT_KEYS)
        for host in hosts_of(keys):
            if host.text() in guests:
                raise host.error(f"{quoted(host.text())} is a guest, and only members take guests")
            host.member(scenario.members, "member")
        for limit, reserve in reserves_of(spec.model).items():
            if reserve.rest is None or limit in on_states:
                cause = f"it may use only limits on inputs, and {quoted(limit)} is on states"
            elif not reserve.fail_safe:
                cause = f"it needs a fail_safe that uses none of {quoted(limit)}"
            elif reserve.rest:
                cause = f"its fail_safe must use none of {quoted(limit)}, not {reserve.rest:g}"
            elif limit not in used:
                cause = f"some member must use {quoted(limit)} too, and have a share to give"
            else:
                continue
            raise keys["joins"].error(f"a guest starts with a share of zero, so {cause}")


def _read_reserve(entry: Entry) -> Reserve:
    keys = entry.section(("operating_point", *_AT_REST))
    operating, given = keys["operating_point"].number(), [key for key in _AT_REST if keys.get(key)]
    if len(given) != 1 or (given == ["on_states"] and not keys["on_states"].boolean()):
        raise entry.error("give exactly one of fail_safe, rest and 'on_states: true'")
    if given == ["on_states"]:
        return Reserve(operating, None, False)
    return Reserve(operating, keys[given[0]].number(), given == ["fail_safe"])


def _total(terms: Array) -> float:
    size = math.fsum(map(abs, terms))
    if not 0 < size < math.inf:
        return size
    return round(math.fsum(terms), _DIGITS - math.ceil(math.log10(size))) + 0.0
