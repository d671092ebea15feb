"""The winners and their gifts, against brute force, on random tables of bids."""

import itertools

import numpy as np
import pytest

from dmpc_ros.agent.auction.awards import awards_of
from dmpc_ros.agent.auction.bid import Bid, Table
from dmpc_ros.agent.auction.pools import net_gifts, pools_of


def bid(number, share, cost, use, links, net=None, strain=None, setting=None):
    use, links = np.array(use, float).reshape(len(cost), -1), np.array(links, float)
    width = use.shape[1]
    return Bid(
        float(number),
        places=np.arange(float(width)),
        hard=np.ones(width),
        share=np.broadcast_to(share, width).astype(float),
        links=links,
        net=np.zeros((len(links), width)) if net is None else np.array(net, float),
        setting=np.arange(float(len(cost))) if setting is None else np.array(setting, float),
        strain=np.zeros(len(cost)) if strain is None else np.array(strain, float),
        cost=np.array(cost, float),
        use=use,
    )


def path(count, i):
    return [j for j in (i - 1, i + 1) if 0 <= j < count]


def random_table(seed, count):
    """Return on/off bids on a path. One in five must stay on, and a seed in two has three rows."""
    rng = np.random.default_rng(seed)
    width, bids = (1, 3)[seed % 2], []
    for i in range(count):
        size = rng.choice([2, 3, 3.6, 4.5]) * (rng.random(width) < 0.7)
        strain = [8 * (rng.random() < 0.2), 0]
        cost = [0, -rng.uniform(0.8, 1.2) * size.sum()]
        bids.append(
            bid(i, rng.uniform(0.5, 1.5), cost, [0 * size, size], path(count, i), None, strain)
        )
    return bids


def rank(bids, picks):
    pairs = list(zip(bids, picks, strict=True))
    return sum(b.strain[k] for b, k in pairs), sum(b.cost[k] for b, k in pairs)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(("count", "within"), [(7, 1e-9), (12, 0.02)])
def test_the_winners_are_those_of_brute_force(seed, count, within):
    bids = random_table(seed, count)
    room, sizes = sum(b.share for b in bids), np.array([b.use[1] for b in bids])
    every = np.array(list(itertools.product((0, 1), repeat=count)))
    strain, cost = min(rank(bids, picks) for picks in every[(every @ sizes <= room).all(axis=1)])
    awards = awards_of(bids, pools_of(bids))
    assert (sum(award.use for award in awards) <= room + 1e-9).all()
    found = rank(bids, [award.setting for award in awards])
    assert found[0] == strain
    assert found[1] == pytest.approx(cost, rel=within)


@pytest.mark.parametrize("seed", range(10))
def test_both_ends_of_a_link_plan_the_same_gifts_and_these_meet_every_award(seed):
    bids = random_table(seed, 9)
    pools = pools_of(bids)
    uses = [award.use for award in awards_of(bids, pools)]
    for pool in pools:
        nets = [net_gifts(pool, uses, i) for i in range(9)]
        for i, net in enumerate(nets):
            assert all(amount == pytest.approx(-nets[j][i]) for j, amount in net.items())
            column = pool.columns[i]
            assert bids[i].share[column] + sum(net.values()) >= uses[i][column] - 1e-12


def test_three_of_three_fit_into_nine_while_a_gift_is_on_its_way():
    # The first has given 0.7 that the second has not seen, so their shares add up to 8.3.
    nets, shares = [[[-0.7]], [[0], [0]], [[0], [0]], [[0]]], [1.55, 2.25, 2.25, 2.25]
    bids = [bid(i, shares[i], [0, -1 - i], [0, 3], path(4, i), nets[i]) for i in range(4)]
    assert [award.use[0] for award in awards_of(bids, pools_of(bids))] == [0, 3, 3, 3]


def test_share_is_not_pooled_over_a_link_that_one_end_has_not_heard():
    links = [[1], [0, 2], [3], [2]]
    bids = [bid(i, 1.6, [0, -1 - i], [0, 3], links[i]) for i in range(4)]
    assert [award.use[0] for award in awards_of(bids, pools_of(bids))] == [0, 3, 0, 3]


def test_chargers_fill_the_limit_and_none_gets_less_than_its_least():
    bids = [
        bid(
            i,
            35 / 8,
            -(1 + i / 10) * np.array([0, 16, 6]),
            [0, 16, 6],
            path(8, i),
            setting=[0, 1, 1],
        )
        for i in range(8)
    ]
    amps = [award.use[0] for award in awards_of(bids, pools_of(bids))]
    assert sum(amps) == pytest.approx(35)
    assert all(each == 0 or 6 <= each <= 16 for each in amps)
    assert not any(amps[:5])


def test_a_table_sends_only_what_a_neighbour_lacks():
    tables = [Table(each) for each in random_table(1, 3)]
    assert tables[1].read(tables[0].written([set()])) == {0.0}
    assert not tables[1].is_whole
    assert tables[1].written([{0.0, 1.0}]).tolist() == [2, 1, 0]
    assert tables[2].read(tables[1].written([{2.0}])) == {0.0, 1.0}
    assert tables[2].is_whole
    assert tables[2].bids[0.0].numbers().tolist() == tables[0].bids[0.0].numbers().tolist()


@pytest.mark.parametrize("seed", range(30))
def test_a_damaged_field_still_gives_an_award_among_the_own_options(seed):
    rng, bids = np.random.default_rng(seed), random_table(seed, 2)
    field, table = Table(bids[1]).written([set()]), Table(bids[0])
    field[rng.integers(len(field), size=2)] = rng.choice([-1, 0, 1, 2, 0.5, 1e30], 2)
    table.read(field[: len(field) - (seed % 5 == 0)])
    heard = list(table.bids.values())
    assert awards_of(heard, pools_of(heard))[0].use.tolist() in bids[0].use.tolist()
