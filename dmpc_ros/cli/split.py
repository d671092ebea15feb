"""`dmpc split`: a folder with each agent's own file, and the tables or the map that they need."""

from __future__ import annotations

import hashlib
import itertools
from pathlib import Path

from dmpc_ros.design.validation import check_design
from dmpc_ros.report.words import count, say, some
from dmpc_ros.scenario.floor.map_file import find_image, map_keys
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.reading.dump import dump
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.split import own_files

_TABLES, _MAPS = "tables", "maps"


def split(source: str, out: str) -> int:
    """Write the files, or none if that would replace one that somebody has edited."""
    scenario, folder = load_scenario(source), Path(out).expanduser()
    check_design(scenario)
    if not out or (folder.exists() and not folder.is_dir()):
        raise ScenarioError(f"--out {out}: this is not a folder")
    paths = {name: folder / f"{name}.yaml" for name in scenario.agents}
    if edited := [path.name for path in paths.values() if path.exists() and not _is_as_split(path)]:
        raise ScenarioError(
            f"--out {out}: {some(edited)} would be replaced, with edits that `dmpc split` did not"
            " write. Remove those files, or give another folder"
        )
    tables: dict[Path, str] = {}

    def place_table(table: Path) -> str:
        if table not in tables:
            tables[table] = f"{_TABLES}/{_store(table.read_bytes(), table, folder / _TABLES)}"
        return tables[table]

    folder.mkdir(parents=True, exist_ok=True)
    for name, text in own_files(scenario, place_table, lambda path: _copy_map(path, folder)):
        draft = paths[name].with_suffix(".part")
        draft.write_text(_heading(text) + text, encoding="utf-8")
        draft.replace(paths[name])
    copied = f", and {count(len(tables), 'table')} in {folder / _TABLES}" * bool(tables)
    copied += f", and the map in {folder / _MAPS}" * (scenario.floor.map is not None)
    say(f"Wrote {count(len(paths), 'file')} in {folder}{copied}")
    say(f"Run each with --no-plant, as in: dmpc run {next(iter(paths.values()))} --no-plant")
    return 0


def _heading(text: str) -> str:
    mark = hashlib.sha256(text.encode()).hexdigest()[:8]
    return (
        f"# Written by `dmpc split` ({mark}). The model and the agent are yours to edit.\n"
        "# The period, horizon, shared limits, network, method and members are the contract.\n"
    )


def _is_as_split(path: Path) -> bool:
    content = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    text = content.split("\n", 2)[-1]
    return content == _heading(text) + text


def _copy_map(path: Path, folder: Path) -> str:
    """Copy a map's image and YAML file into `folder`, and return the latter's relative path."""
    keys = map_keys(path)
    image = find_image(keys, path)
    text = dump({**keys.given, "image": _store(image.read_bytes(), image, folder / _MAPS)})
    return f"{_MAPS}/{_store(text.encode(), path, folder / _MAPS)}"


def _store(content: bytes, source: Path, folder: Path) -> str:
    """Write a file under the name of `source`, numbered if that is taken, and return the name."""
    for number in itertools.count(1):
        copy = folder / (source.name if number == 1 else f"{source.stem}_{number}{source.suffix}")
        if not copy.exists():
            folder.mkdir(exist_ok=True)
            copy.write_bytes(content)
        if copy.is_file() and copy.read_bytes() == content:
            break
    return copy.name
