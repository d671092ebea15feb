"""Where the shipped scenarios are, and which file a `SCENARIO` argument means."""

from __future__ import annotations

import os
import sysconfig
from pathlib import Path

from dmpc_ros.scenario.reading.errors import listed, nearest, quoted, refusal


def config_dir() -> Path:
    """Return `config/`: beside the package in a checkout, else under the prefix's `share/`."""
    here = Path(__file__).absolute()
    checkout = here.resolve().parents[2]
    # Look for a known file: in site-packages, `config` could belong to another package.
    if (checkout / "config" / "tanks.yaml").is_file():
        return checkout / "config"
    prefixes = [*here.parents, *here.resolve().parents, Path(sysconfig.get_path("data"))]
    prefixes += map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    folders = [prefix / "share" / "dmpc_ros" / "config" for prefix in prefixes]
    return next(filter(os.path.isdir, folders), checkout / "config")


def shipped_names() -> tuple[str, ...]:
    """Return the names of the shipped scenarios, sorted."""
    return tuple(sorted(path.stem for path in config_dir().glob("*.yaml")))


def find_scenario(path_or_name: str | os.PathLike[str]) -> Path:
    """Return the file at that path or, where there is none, the shipped one of that name."""
    given = os.fspath(path_or_name)
    path = Path(os.path.expanduser(given))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    names = shipped_names()
    # `tanks.yaml` is a path: a missing copy must not silently run the shipped original.
    if given.lower() in names:
        return config_dir() / f"{given.lower()}.yaml"
    if given and os.path.isdir(path):
        raise refusal(given, None, "", "this is a folder, not a scenario file")
    guess = nearest(path.stem, names)
    hint = f"; did you mean {quoted(guess)}?" if guess else "."
    cause = f"no such file or shipped scenario{hint} Shipped: {listed(names)}"
    raise refusal(given or "''", None, "", cause)
