import fleets
import pytest
from scipy.sparse.csgraph import shortest_path

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.graph import laplacian
from dmpc_ros.scenario.load import parse_scenario


def cells_of(size, shape):
    fleet = Fleet(parse_scenario(fleets.tanks(0, size) | {"network": shape}))
    return fleet.graph, {fleet.cells.of(name) for name in fleet.graph}


@pytest.mark.parametrize("shape", ["auto", "ring", "path"])
@pytest.mark.parametrize("size", [2, 32, 33, 200])
def test_cells_are_connected_and_small_and_hold_each_member_once(size, shape):
    graph, cells = cells_of(size, shape)
    assert sorted(name for cell in cells for name in cell.members) == sorted(graph)
    assert (len(cells) == 1) == (size <= 32)
    for members, diameter in cells:
        assert len(members) <= (40 if shape == "auto" else 64)
        hops = shortest_path(abs(laplacian(graph, sorted(members))), unweighted=True)
        assert hops.max() / 2 <= diameter <= hops.max()


def test_no_leaf_of_a_star_is_left_to_bid_alone():
    assert len(cells_of(100, "star")[1]) == 1
