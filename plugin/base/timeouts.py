"""How long ngspice may take. The command line reads this, so it imports nothing slow."""

from modalspice.models.errors import require_range

TIMEOUT = 900.0
"""Seconds for each run, unless the user says otherwise."""


def require_timeout(timeout: object) -> float:
    return require_range("timeout", timeout, 1e-3, 1e6, "s")
