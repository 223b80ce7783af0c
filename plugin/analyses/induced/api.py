"""The voltages and currents that a field induces along a line."""

import math

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, numeric
from modalspice.models.errors import InputError
from modalspice.models.fields.illuminated import IlluminatedLine, exposure_of, induced_profile
from modalspice.models.fields.incident import Field, SampledField
from modalspice.models.lines.line import Line
from modalspice.models.model import Model


def induced(
    model: Model,
    frequency: ArrayLike,
    positions: ArrayLike,
    loads: ArrayLike,
    samples: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
) -> tuple[Complex, Complex]:
    """Return the voltages and currents (F, P, n) that an incident field induces along a line.

    `frequency` (F,) is in hertz, and `positions` (P,) in metres from the near end. Currents count
    towards the far end. `loads` are the ohms on each port, with inf for an open one, or a matrix.

    The field is the spec's, unless `samples` gives one as (z, E, H): positions z (K,), and the
    phasors of E and H with their x and y parts, each (K, 2) or (F, K, 2).
    """
    line = getattr(model, "unexcited", None)
    if not isinstance(line, Line) or (line is model and samples is None):
        raise InputError("Give a line whose spec has a [field], or a drawn line and samples.")
    field: Field
    if samples is None:
        assert isinstance(model, IlluminatedLine)
        field = model.field
    else:
        if not isinstance(samples, tuple | list) or len(samples) != 3:
            raise InputError("samples must be three arrays: z, E and H.")
        z = numeric("z", samples[0], float)
        electric, magnetic = (numeric("E and H", values, complex) for values in samples[1:])
        exposure = model.field.exposure if isinstance(model, IlluminatedLine) else exposure_of(line)
        field = SampledField(z, electric, magnetic, np.zeros(z.shape), exposure, line.length)
    s = 2j * math.pi * numeric("The frequencies", frequency, float)
    return induced_profile(line, field, s, positions, loads)
