"""The microstrips whose measurements scikit-rf publishes with its examples."""

import numpy as np
from scipy.constants import c

from support.specs import loaded


def bench_line(folder, **keys):
    """Only the permittivity and the loss tangent at 1 GHz are fitted."""
    spec = {
        "kind": "line",
        "length": "200 mm",
        "fmax": "8 GHz",
        "ground": {"y": 0},
        "layer": {"bottom": 0, "top": "1.55 mm", "er": 4.47, "loss_tangent": 0.017},
        "trace": strip(),
    }
    return loaded(folder, **spec | keys)


def strip(x=0, width=3, **keys):
    return {"at": [f"{x} mm", "1.55 mm"], "width": f"{width} mm", "thickness": "50 um"} | keys


def effective_permittivities(line, hertz):
    """(F, modes), the slowest first."""
    return np.array([(c / line.modes(at).velocities) ** 2 for at in hertz])
