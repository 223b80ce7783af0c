"""Lines in fields, from their positions alone."""

import numpy as np
from scipy.constants import c, mu_0

from modalspice import Line
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.fields.incident import Exposure, PlaneWave, SampledField
from modalspice.models.lines.layout import Arms

HEIGHT = 0.02


def wire_over_ground(**keys):
    inductance = np.array([[mu_0 / (2 * np.pi) * np.arccosh(HEIGHT / 254e-6)]])
    return Line(L=inductance, C=1 / (inductance * c**2), **{"length": 1.0, "fmax": 2e8} | keys)


def exposure(points, ground=True):
    points = np.array(points, float)
    return Exposure(Arms((0.0, 0.0), points, points), ground, 1.0, points)


def in_wave(line, direction, polarization, points=((0, HEIGHT),), ground=True):
    vectors = (np.array(vector, float) for vector in (direction, polarization))
    return IlluminatedLine.of(line, PlaneWave(*vectors, exposure(points, ground), line.length))


def in_samples(line, z, electric, magnetic, delays=0.0, points=((0, HEIGHT),), ground=True):
    samples = np.array(z, float), np.array(electric), np.array(magnetic), delays + 0.0 * np.array(z)
    return IlluminatedLine.of(line, SampledField(*samples, exposure(points, ground), line.length))


def random_wave(random):
    """From above, or along the ground."""
    direction = random.normal(size=3)
    direction[1] = -abs(direction[1]) * random.integers(2)
    return direction, np.cross(direction, random.normal(size=3))
