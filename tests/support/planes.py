"""Boards from a few numbers, in millimetres."""

import numpy as np

from support.specs import loaded


def metres(values):
    return (1e-3 * np.array(values, float)).tolist()


def sheet(name, z, *corners, holes=None, **keys):
    shape = {"rectangle" if len(corners) == 2 else "polygon": metres(corners)}
    return (
        {"name": name, "z": z / 1e3}
        | shape
        | keys
        | ({"holes": [*map(metres, holes)]} if holes else {})
    )


def terminal(name, on, *place):
    return {"name": name, "sheet": on} | (
        {"at": metres(place[0])} if len(place) == 1 else {"pad": metres(place)}
    )


def layer(bottom, top, er, loss_tangent=0):
    return {"z": metres([bottom, top]), "er": er, "loss_tangent": loss_tangent}


def plane(folder, cell, **keys):
    return loaded(folder, **{"kind": "plane", "fmax": 1e9, "cell": cell and metres(cell)} | keys)


def plane_pair(folder, cell, size, gap, places, **keys):
    """Two equal sheets, with a port between them at each point or pad."""
    sheets = [sheet("top", gap, (0, 0), size), sheet("bottom", 0, (0, 0), size)]
    names = [[f"top{k}", f"bottom{k}"] for k in range(len(places))]
    ends = [
        terminal(name, name[:-1], *at)
        for pair, at in zip(names, places, strict=True)
        for name in pair
    ]
    return plane(folder, cell, **{"sheet": sheets, "terminal": ends, "ports": names} | keys)


def strip_over_plane(folder, height, offset=0, width=100, **keys):
    """Jinno (2020), figure 6.1."""
    sheets = [sheet("strip", height, (0, offset - 1), (100, offset + 1))]
    sheets.append(sheet("ground", 0, (0, -width / 2), (100, width / 2)))
    ends = [
        terminal(end + tail, on, (x, offset))
        for end, x in (("in", 0), ("out", 100))
        for tail, on in (("", "strip"), ("_ref", "ground"))
    ]
    ports = [["in", "in_ref"], ["out", "out_ref"]]
    return plane(folder, 2, er=2.2, sheet=sheets, terminal=ends, ports=ports, **keys)
