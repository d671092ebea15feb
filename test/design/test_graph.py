import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from dmpc_ros.design.graph import carriers, laplacian, spectrum_ends


def graph_of(size, links):
    graph = {str(i): {} for i in range(size)}
    for a, b in links:
        if a != b:
            graph[str(a)][str(b)] = graph[str(b)][str(a)] = 1.0
    return graph


def ring(size):
    return graph_of(size, [(i, (i + 1) % size) for i in range(size)])


@pytest.mark.parametrize("size", [4, 1000])
def test_the_spectrum_of_a_ring(size):
    expected = (2 - 2 * np.cos(2 * np.pi / size), 4)
    assert spectrum_ends(ring(size), list(ring(size))) == pytest.approx(expected, rel=2e-3)


def test_the_spectrum_of_a_large_star():
    star = graph_of(500, [(0, i) for i in range(500)])
    assert spectrum_ends(star, list(star)) == pytest.approx((1, 500), rel=2e-3)


def test_relays_lie_on_the_short_way_round():
    assert set(carriers(ring(10), ["1", "4"])) == {"1", "2", "3", "4"}
    assert set(carriers(ring(10), ["1", "2"])) == {"1", "2"}


@pytest.mark.parametrize("seed", range(20))
def test_carriers_are_connected(seed):
    rng = np.random.default_rng(seed)
    tree = [(i, rng.integers(i)) for i in range(1, 30)]
    graph = graph_of(30, [*tree, *rng.integers(30, size=(5, 2))])
    users = [str(i) for i in rng.choice(30, rng.integers(1, 8), replace=False)]
    found = carriers(graph, users)
    assert {name for name, source in found.items() if name == source} == set(users)
    for name in found:  # its sources lead along links to a user
        for _ in found:
            assert found[name] in (name, *graph[name])
            name = found[name]
        assert name in users
    assert connected_components(laplacian(graph, list(found)))[0] == 1
