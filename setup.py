"""The build for pip. colcon ignores this file and reads CMakeLists.txt, which this one runs."""

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT / "tools"))

import ros_build  # noqa: E402

OBSTACLE = ros_build.obstacle()


def data_files(base: Path, *patterns: str, under: str = "") -> list[tuple[str, list[str]]]:
    """The matching files of `base`, for the same places below the prefix's folder `under`."""
    files = sorted(file for pattern in patterns for file in base.glob(pattern) if file.is_file())
    return [(str(under / file.relative_to(base).parent), [str(file)]) for file in files]


class BuildMessages(build_ext):
    """Adds `dmpc_ros.msg`, its libraries and the package's entry in the ament index."""

    def run(self) -> None:
        prefix = ros_build.build(ROOT, Path(self.build_temp))
        self.distribution.data_files += data_files(
            prefix,
            "lib/*.so",
            "lib/dmpc_ros/dmpc",
            "share/ament_index/resource_index/packages/*",
            "share/ament_index/resource_index/rosidl_interfaces/*",
            "share/dmpc_ros/msg/*",
            "share/dmpc_ros/package.xml",
        )
        python, generated = prefix / "python", ["dmpc_ros/*.so", "dmpc_ros/msg/*.py"]
        if self.editable_mode:
            self.link_checkout(python, generated)
            return
        for folder, (file,) in data_files(python, *generated, under=self.build_lib):
            os.makedirs(folder, exist_ok=True)
            shutil.copy(file, folder)

    def link_checkout(self, python: Path, generated: list[str]) -> None:
        """For `pip install -e`: join the checkout to the messages, and write nothing into it."""
        finder = "_dmpc_ros_checkout"
        shutil.copy(ROOT / "tools/live_checkout.py", python / f"{finder}.py")
        (python / f"{finder}.pth").write_text(f"import {finder}; {finder}.install({str(ROOT)!a})\n")
        site_packages = os.path.relpath(sysconfig.get_path("platlib"), sysconfig.get_path("data"))
        self.distribution.data_files += data_files(
            python, *generated, f"{finder}.*", under=site_packages
        )
        self.run_command("install_data")  # an editable build leaves this step out

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


if OBSTACLE:
    print(f"warning: `dmpc run` will not work in this install: {OBSTACLE}", file=sys.stderr)

# A fresh build folder ships no stale module, and leaves `build/` to colcon.
with tempfile.TemporaryDirectory(prefix="dmpc_ros_") as build_base:
    setup(
        version=ElementTree.parse(ROOT / "package.xml").findtext("version"),
        packages=find_packages(include=["dmpc_ros", "dmpc_ros.*"]),
        include_package_data=False,
        data_files=data_files(Path(), "config/**/*", "launch/*.py", under="share/dmpc_ros"),
        setup_requires=[] if OBSTACLE or ros_build.sourced_ros() else ros_build.BUILD_WHEELS,
        ext_modules=[] if OBSTACLE else [Extension("dmpc_ros.msg", sources=[])],
        cmdclass={"build_ext": BuildMessages},
        options={"build": {"build_base": build_base}},
    )
