"""Specs from keywords, and a subcircuit's waves with chosen loads."""

import json

import numpy as np

import modalspice
from modalspice.models.waves import renormalised


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value)


def spec_text(**keys):
    return "".join(f"{key} = {toml(value)}\n" for key, value in keys.items() if value is not None)


def loaded(folder, **keys):
    path = folder / "made.toml"
    path.write_text(spec_text(**keys), encoding="utf-8")
    return modalspice.load(path)


def waves_with(model, loads, hertz):
    return renormalised(model.wave_matrix(2j * np.pi * np.array(hertz)), model.z0, np.array(loads))
