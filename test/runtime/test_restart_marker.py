"""Telling a restart from a first start."""

import os

import pytest

from dmpc_ros.agent.ledger.ledger import ANY_GUEST, UNKNOWN
from dmpc_ros.runtime.restart_marker import CLOCK, RestartMarker, any_has_guests, marker_path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fleet" / "a.json"


def marker(path):
    return RestartMarker(path, 10, pytest.fail)


def test_a_restart_at_any_step_knows_that_it_may_have_traded_then(path, tmp_path):
    running, copy = marker(path), tmp_path / "copy.json"
    first, last_traded, _ = running.join(7, 0)
    assert last_traded is None
    for step in [*range(40), 500, 501]:
        running.cover(step)
        copy.write_bytes(path.read_bytes())
        start, last_traded, _ = marker(copy).join(7, 10_000)
        assert start > first
        assert step <= last_traded <= step + 10


def test_the_disk_is_not_synced_at_every_step(path, monkeypatch):
    running, synced = marker(path), []
    running.join(CLOCK, 0)
    monkeypatch.setattr(os, "fsync", synced.append)
    for step in range(100):
        running.cover(step)
    running.close()
    assert 9 <= len(synced) <= 20


def test_a_restart_within_the_reserve_or_after_the_clock_went_back_is_unknown(path):
    marker(path).join(CLOCK, 1000)
    assert marker(path).join(CLOCK, 1003)[1] == UNKNOWN
    assert marker(path).join(CLOCK, 5)[1] == UNKNOWN


def test_another_run_is_a_first_start_but_the_clock_erases_no_run(path):
    marker(path).join(7, 3)
    again = marker(path)
    assert again.join(CLOCK, 10**9)[1] is None
    assert again.join(7, 5)[1] == UNKNOWN
    assert marker(path).join(8, 5)[1] is None


@pytest.mark.parametrize("orderly", [False, True])
@pytest.mark.parametrize("together", [False, True])
def test_only_a_whole_fleet_after_an_orderly_stop_starts_afresh(path, orderly, together):
    earlier = marker(path)
    earlier.join(CLOCK, 100)
    if orderly:
        earlier.close()
    assert (marker(path).join(CLOCK, 102, together)[1] is None) == (orderly and together)


def test_starts_grow_even_if_the_clock_went_back(path):
    path.parent.mkdir()
    path.write_text(f'{{"start": {2**62}}}')
    assert marker(path).join(CLOCK, 0)[0] > 2**62


@pytest.mark.parametrize("text", [b"", b"\xff\0", b"[1]", b'{"start": "x"}', b"x" * 999, None])
def test_a_file_that_cannot_be_used_means_unknown_and_one_warning(path, text):
    if text is None:
        path.parent.write_text("a file where the folder should be")
    else:
        path.parent.mkdir()
        path.write_bytes(text)
    warnings = []
    broken = RestartMarker(path, 10, warnings.append)
    assert broken.join(CLOCK, 0)[1:] == (UNKNOWN, {ANY_GUEST})
    broken.cover(50)
    assert len(warnings) == 1
    assert str(path) in warnings[0]
    if text is not None:
        assert marker(path).join(CLOCK, 100)[1] == 60


@pytest.mark.parametrize("count", [2, 258])
def test_a_restart_knows_the_guests_that_were_on_disk(path, count):
    running, guests = marker(path), frozenset(range(2**55, 2**55 + count))
    running.join(CLOCK, 0)
    assert not any_has_guests([path, path.with_name("none.json")])
    for wanted in (guests, frozenset([min(guests)])):
        while running.guests != wanted:
            running.note_guests(wanted)
        running.close()
        assert marker(path).join(CLOCK, 5).guests == wanted
        assert any_has_guests([path])


def test_a_file_that_was_torn_between_two_writes_is_not_believed(path):
    marker(path).join(CLOCK, 1000)
    path.write_text(path.read_text().replace("1010,", "1000,"))
    assert RestartMarker(path, 10, print).join(CLOCK, 2000)[1:] == (UNKNOWN, {ANY_GUEST})


def test_each_domain_namespace_and_agent_has_its_own_file(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    paths = set()
    for domain in "01":
        monkeypatch.setenv("ROS_DOMAIN_ID", domain)
        paths |= {marker_path(space, name) for space in ("", "/a", "/a/b") for name in "ab"}
    assert len(paths) == 12
    assert all(each.is_relative_to(tmp_path) for each in paths)
