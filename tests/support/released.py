"""What release 0.1.0 wrote, from tests/released, and how its outputs were recorded."""

import csv
import json
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "released"


def recorded(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def key_paths(node, path=""):
    """Every key of a JSON object, as `tests[].name`."""
    if isinstance(node, list):
        return {found for entry in node for found in key_paths(entry, f"{path}[]")}
    if not isinstance(node, dict):
        return set()
    paths = {f"{path}.{key}".lstrip("."): entry for key, entry in node.items()}
    return set(paths).union(*map(key_paths, paths.values(), paths))


def columns(path):
    with open(path, encoding="utf-8", newline="") as file:
        return next(csv.reader(file))
