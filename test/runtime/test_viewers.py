"""The commands that open the viewers."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from watched import carts, tanks

from dmpc_ros.runtime.monitor.scene.scene import BOARD
from dmpc_ros.runtime.viewers import plot_fields, viewer_commands


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Put an rviz2 and an rqt_plot where they are looked for. They are never started."""
    (tmp_path / "rviz2").touch(mode=0o755)
    (tmp_path / "rqt_plot.py").touch()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("DISPLAY", ":0")


@pytest.mark.usefixtures("installed")
@pytest.mark.parametrize(("namespace", "prefix"), [("", ""), ("/", ""), ("site/a", "/site/a")])
def test_viewers_open_on_the_topics_of_the_namespace(namespace, prefix):
    (rviz, *plots), lines = viewer_commands(tanks(), namespace, rviz=True, plot=True)
    assert not lines
    assert rviz[-1] == f"markers:={prefix}/markers"
    assert [len(plot) - 2 for plot in plots] == [8, 4, 4, 2]
    assert Path(plots[0][1]).is_file()
    assert plots[0][3] == f"{prefix}/tank_1/status/state[1]"
    assert plots[3][2:] == [f"{prefix}/usage/total[0]", f"{prefix}/usage/max[0]"]
    assert viewer_commands(tanks(), namespace, rviz=False, plot=False) == ([], [])


@pytest.mark.usefixtures("installed")
def test_the_rviz_file_shows_the_whole_scene():
    (rviz,), _ = viewer_commands(tanks(), "", rviz=True, plot=False)
    config = yaml.safe_load(Path(rviz[rviz.index("-d") + 1]).read_text())
    manager, window = config["Visualization Manager"], config["Window Geometry"]
    assert manager["Global Options"]["Fixed Frame"] == "map"
    assert manager["Displays"][0]["Topic"]["Value"] == "markers"
    pixels_per_metre = manager["Views"]["Current"]["Scale"]
    assert BOARD.width * pixels_per_metre < 0.75 * window["Width"]
    assert BOARD.height * pixels_per_metre < 0.85 * window["Height"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
@pytest.mark.usefixtures("installed")
def test_without_a_display_each_viewer_gives_one_line(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert viewer_commands(tanks(), "", rviz=True, plot=True) == (
        [],
        [f"Running without {name}: there is no display." for name in ("rviz2", "rqt_plot")],
    )


def test_a_missing_viewer_gives_one_line(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "rqt_plot", None)
    assert viewer_commands(tanks(), "", rviz=True, plot=True) == (
        [],
        [f"Running without {name}: it is not installed." for name in ("rviz2", "rqt_plot")],
    )


def test_a_large_fleet_keeps_each_window_readable_and_each_total_with_its_bounds():
    windows = plot_fields(carts(40))
    assert [len(fields) for fields in windows.values()] == [10, 10, 10, 9]
    assert windows["usage"][-3:] == ["/usage/total[2]", "/usage/min[2]", "/usage/max[2]"]
    assert windows["prices"][:2] == ["/cart_0/status/price[0]", "/cart_1/status/price[0]"]


def test_the_commands_are_found_without_rclpy():
    code = "import sys, dmpc_ros.runtime.viewers; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
