"""Makes an environment run a checkout's code, with the messages that were installed into it.

`dmpc_ros` is one package with two origins: rosidl generates `dmpc_ros.msg` and its type support,
and the rest is source. On a plain search path, either half hides the other. `pip install -e`
puts this module in site-packages, with a `.pth` file that calls `install` at start-up.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

SITE_PACKAGES = os.path.dirname(__file__)  # not pathlib: every Python process imports this


def load_libraries() -> None:
    """Load the type support by path. ROS asks for it by name, and may not search this prefix."""
    import ctypes
    from pathlib import Path

    for library in sorted(Path(SITE_PACKAGES).parents[1].glob("libdmpc_ros__*.so")):
        try:
            ctypes.CDLL(str(library))
        except OSError as error:
            raise ImportError(f"the ROS 2 that built the messages is missing: {error}") from error


class CheckoutFinder:
    """Finds the package in the checkout, and its generated modules in site-packages."""

    def __init__(self, checkout: str) -> None:
        self.checkout = checkout

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name == "dmpc_ros":
            return PathFinder.find_spec(name, [self.checkout])
        if name == "dmpc_ros.msg":
            load_libraries()
        if name == "dmpc_ros.msg" or name.startswith("dmpc_ros.dmpc_ros_s__"):
            return PathFinder.find_spec(name, [os.path.join(SITE_PACKAGES, "dmpc_ros")])
        return None


def install(checkout: str) -> None:
    sys.meta_path.insert(0, CheckoutFinder(checkout))
