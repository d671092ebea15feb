"""Small maps in files, and a fleet on one."""

import json

import numpy as np

KEYS = {
    "image": "map.pgm",
    "resolution": 0.1,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def pgm(greys, white=255):
    """The bytes of a binary PGM."""
    greys = np.asarray(greys, ">u2" if white > 255 else "u1")
    return b"P5\n%d %d\n%d\n" % (*greys.shape[::-1], white) + greys.tobytes()


def room():
    """60 × 40 free cells, but for a block at x from 4 to 5 m and y from 3 to 3.5 m."""
    greys = np.full((40, 60), 254)
    greys[5:10, 40:50] = 0
    return greys


def save_map(folder, content=None, **keys):
    """Write `map.yaml` and its image, by default of `room`. A key set to None is left out."""
    folder.mkdir(exist_ok=True)
    (folder / "map.pgm").write_bytes(pgm(room()) if content is None else content)
    given = {key: value for key, value in (KEYS | keys).items() if value is not None}
    (folder / "map.yaml").write_text("".join(f"{k}: {json.dumps(v)}\n" for k, v in given.items()))
    return folder / "map.yaml"


def fleet_on(source, a=(1, 1), b=(2, 1), **keys):
    """Two robots with a radius of 0.25 m, parked on `floor.map: source`. `keys` are those of a."""
    return {
        "version": 1,
        "period": 0.1,
        "horizon": 15,
        "models": {"rover": {"drive": "differential", "radius": 0.25, "limits": {"speed": 1}}},
        "floor": {"map": source},
        "agents": {
            "a": {"model": "rover", "initial": {"x": a[0], "y": a[1]}, **keys},
            "b": {"model": "rover", "initial": {"x": b[0], "y": b[1]}},
        },
        "simulation": {"steps": 3},
    }


def save_fleet(folder, data):
    (folder / "fleet.yaml").write_text(json.dumps(data))
    return str(folder / "fleet.yaml")
