"""The manifests declare what the package needs, and the advice agrees with them."""

import re
from xml.etree import ElementTree

from locations import ROOT

from dmpc_ros.mpc.qp import choice

FLOORS = dict(re.findall(r'"([\w-]+)>=([\d.]+)"', (ROOT / "pyproject.toml").read_text()))


def declared(tag):
    return {each.text for each in ElementTree.parse(ROOT / "package.xml").iter(tag)}


def test_a_bare_machine_gets_time_zones_the_launch_command_and_the_judge():
    assert "tzdata" in FLOORS
    assert {"python3-tz", "ros2launch"} <= declared("exec_depend")
    assert "python3-cvxpy-pip" in declared("test_depend")


def test_all_advice_on_the_solvers_gives_the_floors_that_are_tested():
    texts = [path.read_text() for path in (ROOT / "package.xml", *ROOT.glob("docs/*.md"))]
    advised = set(re.findall(r"(osqp|daqp)>=([\d.]+\d)", " ".join(texts)))
    assert advised == set(choice._OLDEST.items()) == {(n, FLOORS[n]) for n in ("osqp", "daqp")}
