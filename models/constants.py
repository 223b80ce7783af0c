"""Constants of nature in SI units, from CODATA 2022. SciPy's take a fifth of a second to import."""

LIGHT = 299_792_458.0
MU_0 = 1.25663706127e-6
EPSILON_0 = 8.8541878188e-12
