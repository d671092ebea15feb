"""Our bytes of a `Dual`, against rclpy's own and those of `rosbags`."""

import dataclasses
import random

import numpy as np
import pytest
from locations import ROOT

pytest.importorskip("rclpy.serialization")
pytest.importorskip("dmpc_ros.msg")

from rclpy.serialization import deserialize_message, serialize_message

from dmpc_ros import msg
from dmpc_ros.agent.messages import Dual, Terms
from dmpc_ros.nodes.agent import dual_bytes
from dmpc_ros.nodes.agent.dual_bytes import DualReader, DualWriter
from dmpc_ros.nodes.convert import dual_from_ros, dual_to_ros


def rounds(seed, count=12):
    """Return one agent's messages, with names of any length and any block or the bids empty."""
    rng, chance = np.random.default_rng(seed), random.Random(seed)
    width, links = chance.randrange(3), chance.randrange(4)
    size, sender = chance.randint(1, 3) * width, "a" * (1 + seed % 17)

    def words(length, bits=64):
        return tuple(chance.getrandbits(bits) for _ in range(length))

    terms = Terms(
        *words(2),
        peer_start=words(links),
        intact=tuple(map(bool, words(links, 1))),
        curvature=rng.random(width),
        links=tuple("b" * chance.randint(1, 9) for _ in range(links)),
        rows=words(width, 32),
        unit=tuple(rng.random(width).tolist()),
        contract=words(chance.randrange(4)),
        theta_id=words(1)[0],
        theta=np.zeros(0),
        peer_theta=words(links),
        leaving=bool(seed % 2),
    )
    return [
        Dual(
            sender,
            terms,
            chance.randint(-1000, 2**40),
            *words(1, 32),
            *map(bool, words(3, 1)),
            *(rng.standard_normal(n * size) for n in (1, links, links, links, k % 3 == 2, 1)),
            rng.standard_normal(chance.choice([0, 0, 1, 7, 3000])),
        )
        for k in range(count)
    ]


def plain(dual):
    def fields(each):
        return [getattr(each, field.name) for field in dataclasses.fields(each)]

    values = [value for value in fields(dual) if value is not dual.terms] + fields(dual.terms)
    return [value.tobytes() if isinstance(value, np.ndarray) else value for value in values]


def theirs(dual):
    return serialize_message(dual_to_ros(dual, msg.Dual()))


def counted(monkeypatch, name):
    calls, function = [], getattr(dual_bytes, name)
    monkeypatch.setattr(dual_bytes, name, lambda *args: calls.append(1) or function(*args))
    return calls


@pytest.mark.parametrize("seed", range(60))
def test_rclpy_reads_what_we_write_and_we_read_the_same(seed, monkeypatch):
    whole = [counted(monkeypatch, name) for name in ("serialised", "deserialize_message")]
    write, read = DualWriter(), DualReader()
    for dual in rounds(seed):
        data = write(dual)
        assert data.endswith(dual.bids.tobytes() or bytes(4))
        assert plain(dual_from_ros(deserialize_message(data, msg.Dual))) == plain(dual)
        assert plain(read(data)) == plain(dual)
    assert max(map(len, whole)) <= 2, "once with `need`, and once without"


def test_rosbags_reads_what_we_write_and_would_write_the_same_bytes():
    typesys = pytest.importorskip("rosbags.typesys")
    store, name = typesys.get_typestore(typesys.Stores.EMPTY), "dmpc_ros/msg/Dual"
    store.register(typesys.get_types_from_msg((ROOT / "msg" / "Dual.msg").read_text(), name))
    for seed in range(60):
        write = DualWriter()
        for dual in rounds(seed, 4):
            told = dataclasses.replace(dual.terms, theta=np.arange(1.0 + seed % 3))
            for each in (dual, dual, dataclasses.replace(dual, terms=told)):
                read = store.deserialize_cdr(data := write(each), name)
                assert (read.sender, read.step) == (each.sender, each.step)
                assert read.theta.tolist() == each.terms.theta.tolist()
                assert read.slope.tolist() == each.slope.tolist()
                assert read.bids.tolist() == each.bids.tolist()
                assert bytes(store.serialize_cdr(read, name)) == data


def test_we_read_what_rclpy_writes_for_several_senders_whose_terms_change():
    read, write = DualReader(2), DualWriter()
    for duals in zip(*(rounds(seed) for seed in (3, 20, 37, 54)), strict=True):
        for dual in duals:
            told = dataclasses.replace(dual.terms, theta=np.arange(4.0))
            for each in (dual, dual, dataclasses.replace(dual, terms=told)):
                assert plain(read(theirs(each))) == plain(read(write(each))) == plain(each)


def test_blocks_of_other_lengths_in_as_many_bytes_are_told_apart():
    first = dataclasses.replace(rounds(0)[0], price=np.ones(2), flow=np.ones(3))
    second = dataclasses.replace(first, price=np.ones(3), flow=np.ones(2))
    read, write = DualReader(), DualWriter()
    for dual in (first, first, second, second):
        assert plain(read(write(dual))) == plain(dual)


@pytest.mark.parametrize("seed", range(8))
def test_any_number_of_bids_keeps_the_fast_path_and_the_receivers_terms(seed, monkeypatch):
    write, read, first = DualWriter(), DualReader(), rounds(seed)[0]
    terms = read(write(first)).terms
    whole = [counted(monkeypatch, name) for name in ("serialised", "deserialize_message")]
    for count in (0, 5, 4000, 1, 0, 256, 2):
        dual = dataclasses.replace(first, bids=np.arange(1.0, count + 1))
        heard = read(write(dual))
        assert plain(heard) == plain(dual)
        assert heard.terms is terms
    assert whole == [[], []]


@pytest.mark.parametrize("bids", [0, 3])
def test_bytes_that_are_cut_short_are_read_as_rclpy_reads_them_or_not_at_all(bids):
    """Fast DDS takes some of them for a message whose last fields are empty."""
    whole = dataclasses.replace(rounds(5)[0], bids=np.ones(bids))
    read, data, refused = DualReader(), theirs(whole), 0
    for length in range(len(data), 4, -1):
        if (dual := read(data[:length])) is None:
            refused += 1
        else:
            typed = dual_from_ros(deserialize_message(data[:length], msg.Dual))
            assert plain(dual) == plain(read(data[:length])) == plain(typed)
    assert refused > len(data) / 2
