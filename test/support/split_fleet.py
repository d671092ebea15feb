"""Simulates a fleet whose agents each start from the file that `dmpc split` wrote for them."""

from dmpc_ros.cli.main import main as dmpc
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.simulation.agents import own_view
from dmpc_ros.simulation.loop import close_loop
from dmpc_ros.simulation.network import Network


def split_and_whole(source, folder, **overrides):
    """Return the summaries of a run from the split files, and of one from the whole file."""
    assert dmpc(["split", str(source), "--out", str(folder)]) == 0
    scenario = load_scenario(source, **overrides)

    def from_own_file(name):
        return own_view(Fleet(load_scenario(folder / f"{name}.yaml", **overrides)), name)

    summaries = Summary(scenario), Summary(scenario)
    for summary, views in zip(summaries, (from_own_file, None), strict=True):
        for snapshot in close_loop(Network(Fleet(scenario), views)):
            summary.add(snapshot)
    return summaries
