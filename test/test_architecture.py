"""The layout that docs/architecture.md describes: who may import whom, and what an agent knows."""

import ast
import dataclasses
import gc
import graphlib
import types

import fleets
import numpy as np
import pytest
from locations import ROOT

from dmpc_ros.agent.agent import Agent
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.types import AgentSpec, Model, Scenario, Simulation

# Each imports only from those after it.
LAYERS = [
    "cli",
    "api",
    "nodes",
    "runtime",
    "report",
    "simulation",
    "floor",
    "agent",
    "design",
    "mpc",
    "signals",
    "scenario",
]
ROS = ("rclpy", "launch_ros", "rosidl", "rqt")
FILES = [path for path in (ROOT / "dmpc_ros").rglob("*.py") if path.stat().st_size]
MODULES = {path.relative_to(ROOT).with_suffix("").parts: path for path in FILES}


def imports(path):
    """Yield each module that a file imports anywhere, as a tuple of names."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: write imports in full"
            package = tuple(node.module.split("."))
            for alias in node.names:
                module = (*package, alias.name)
                yield module if module in MODULES or package == ("dmpc_ros",) else package


IMPORTS = {module: set(imports(path)) for module, path in MODULES.items()}
OURS = [(a, b) for a, used in IMPORTS.items() for b in used if b[0] == "dmpc_ros" and b[1] != "msg"]


def test_imports_point_down_the_layers():
    assert len(OURS) > 300
    assert [(a, b) for a, b in OURS if LAYERS.index(a[1]) > LAYERS.index(b[1])] == []


def test_no_folder_has_a_circle_among_its_modules_and_folders():
    siblings = graphlib.TopologicalSorter()
    for a, b in OURS:
        fork = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), None)
        if fork is not None:
            siblings.add(a[: fork + 1], b[: fork + 1])
    assert len(list(siblings.static_order())) > 100  # or else it raises, and names the circle


def is_ros(name):
    return name == ("dmpc_ros", "msg") or name[0].startswith(ROS) or name[0].endswith("_msgs")


def needs_ros(module):
    return is_ros(module) or ("nodes" in module and any(map(needs_ros, IMPORTS.get(module, ()))))


def test_only_the_nodes_import_ros():
    assert {module[1] for module, used in IMPORTS.items() if any(map(is_ros, used))} == {"nodes"}


def test_all_of_the_nodes_need_ros():
    modules = [each for each in MODULES if each[1] == "nodes" and each[-1] != "__init__"]
    assert [module for module in modules if not needs_ros(module)] == []


def test_the_reader_of_files_knows_no_control():
    reading = ("dmpc_ros", "scenario", "reading")
    assert {b[:3] for a, b in OURS if a[:3] == reading} == {reading}


def test_an_agent_imports_only_its_view_of_the_design():
    used = {b[1:] for a, b in OURS if a[1] in ("agent", "mpc") and b[1] in ("design", "scenario")}
    plain = {("scenario", "types"), ("scenario", "signal_types"), ("scenario", "reading", "errors")}
    plain |= {("scenario", "plants", "linear"), ("scenario", "levels")}
    assert used - plain == {("design", "view"), ("design", "shares")}


def test_a_folder_holds_about_a_dozen_modules_at_most():
    folders = [module[:-1] for module in MODULES if module[-1] != "__init__"]
    assert {folder for folder in folders if folders.count(folder) > 13} == set()


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent.relative_to(ROOT / "test") for path in ROOT.glob("test/*/**/test_*.py")}
    strays = {str(folder) for folder in folders if not (ROOT / "dmpc_ros" / folder).is_dir()}
    assert strays == {"benchmark", "release", "tools"}


def held_by(root):
    """Return every object that can be reached from one, but for code and what that refers to."""
    found, queue = {}, [root]
    while queue:
        each = queue.pop()
        if id(each) in found or isinstance(each, (type, types.ModuleType)):
            continue
        found[id(each)] = each
        if isinstance(each, types.FunctionType):
            queue += each.__closure__ or ()
        else:
            queue += gc.get_referents(each)
    return list(found.values())


@pytest.mark.parametrize("solver", [{}, {"method": "admm"}, {"rho": 0.5}])
def test_an_agent_holds_its_own_model_and_no_other(solver):
    fleet = Fleet(parse_scenario(fleets.tanks(0, 4) | {"solver": solver}))
    spec = fleet.scenario.agents["tank_1"]
    agent = Agent(view_of(fleet, "tank_1"), start=1)
    agent.begin(0, 0.0, 1.0, spec.initial)
    agent.poll(1.0)
    kinds = (Fleet, Scenario, Simulation, AgentSpec, Model)
    assert {each for each in held_by(agent) if isinstance(each, kinds)} == {spec, spec.model}
    assert sum(isinstance(each, Model) for each in held_by(fleet)) == 4, "the search must see them"


def test_a_view_is_frozen():
    view = view_of(Fleet(parse_scenario(fleets.shipped("robots"))), "robot_2")
    parts = [view, view.rows, view.spec, view.model, *view.links]
    for part in parts:
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(part, dataclasses.fields(part)[0].name, None)
    arrays = [v for part in parts for v in vars(part).values() if isinstance(v, np.ndarray)]
    assert len(arrays) > 10
    assert not any(array.flags.writeable for array in arrays)


def test_attributes_are_made_in_init():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in FILES]
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]

    def stored(node):
        targets = (each for each in ast.walk(node) if isinstance(each, ast.Attribute))
        return {t.attr for t in targets if isinstance(t.ctx, ast.Store) and is_self(t.value)}

    def is_self(node):
        return isinstance(node, ast.Name) and node.id == "self"

    def made(cls):
        names = {each.target.id for each in cls.body if isinstance(each, ast.AnnAssign)}
        inits = [each for each in cls.body if getattr(each, "name", "") == "__init__"]
        bases = [each for each in classes if each.name in map(ast.unparse, cls.bases)]
        return names.union(*map(stored, inits), *map(made, bases))

    assert sum(map(len, map(stored, classes))) > 500
    assert {cls.name: late for cls in classes if (late := stored(cls) - made(cls))} == {}
