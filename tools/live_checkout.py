"""Makes an environment run a checkout's code, with the messages that were installed into it.

`dmpc_ros` is one package with two origins: rosidl generates `dmpc_ros.msg` and its type support,
and the rest is source. On a plain search path, either half hides the other. `make` copies this
module into the site-packages of `.venv`, with a `.pth` file that calls `install` at start-up.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

SITE_PACKAGES = os.path.dirname(__file__)  # not pathlib: every Python process imports this


class CheckoutFinder:
    """Finds the package in the checkout, and its generated modules in site-packages."""

    def __init__(self, checkout: str) -> None:
        self.checkout = checkout

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name == "dmpc_ros":
            return PathFinder.find_spec(name, [self.checkout])
        if name == "dmpc_ros.msg" or name.startswith("dmpc_ros.dmpc_ros_s__"):
            return PathFinder.find_spec(name, [os.path.join(SITE_PACKAGES, "dmpc_ros")])
        return None


def install(checkout: str) -> None:
    sys.meta_path.insert(0, CheckoutFinder(checkout))
