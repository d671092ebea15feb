"""`network: auto`. Hosts of every release must derive the same links."""

import hashlib
import math

import numpy as np
import pytest
from scenario_samples import lone
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from dmpc_ros.scenario.load import parse_scenario


def links(size):
    agents = {f"a{i}": {"model": "plant"} for i in range(size)}
    scenario = parse_scenario(lone([[0.5]], [[1]]) | {"agents": agents, "network": "auto"})
    return sorted(tuple(sorted((int(link.a[1:]), int(link.b[1:])))) for link in scenario.links)


@pytest.mark.parametrize("size", [*range(2, 41), 64, 100, 300])
def test_it_is_short_and_sparse_and_no_death_cuts_it(size):
    a, b = np.array(links(size)).T
    graph = sparse.csr_matrix((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])))
    assert graph.max() == 1, "no link is repeated"
    assert set(np.asarray(graph.sum(axis=1)).ravel()) == {min(size - 1, 4)}
    assert shortest_path(graph).max() <= math.log2(size) + 0.5
    assert all(graph[i, i + 1] for i in range(size - 1)), "neighbours in the file are linked"
    for dead in range(size):
        living = np.delete(np.arange(size), dead)
        assert connected_components(graph[living][:, living])[0] == 1


def test_its_links_never_change():
    assert links(1) == []
    assert [link for link in links(8) if link[1] - link[0] not in (1, 7)] == [
        (0, 5),
        (0, 6),
        (1, 3),
        (1, 5),
        (2, 4),
        (2, 6),
        (3, 7),
        (4, 7),
    ]
    every = repr([links(size) for size in (*range(2, 20), 1000)])
    assert hashlib.sha256(every.encode()).hexdigest()[:16] == "b3b4d90960c9999d"
