"""One tiny run whose answer is known, to prove that an ngspice works."""

from modalspice.models.errors import NgspiceError
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool

# At DC the source sees the 200 Ω load. At 250 MHz the quarter-wave line makes that 100²/200 Ω.
_CIRCUIT = """quarter-wave line
V1 source 0 dc 1 ac 1
R1 source near 50
T1 near 0 far 0 Z0=100 TD=1n
R2 far 0 200
.end"""
_VOLTS = {"op": 0.8, "ac lin 1 250meg 250meg": 0.5}


def trial(timeout: float) -> str:
    """Return the version of the ngspice in use. Raises NgspiceError unless it gets the answer."""
    with Pool(timeout=timeout) as pool:
        (outcome,) = pool.run([Job(_CIRCUIT, tuple(_VOLTS))])
    for vectors, wanted in zip(outcome.vectors, _VOLTS.values(), strict=True):
        if "near" not in vectors:
            raise NgspiceError(f"ngspice could not run a trial circuit: {outcome.reason}")
        if not abs(vectors["near"][0] - wanted) < 1e-6:
            raise NgspiceError(
                f"ngspice gave {vectors['near'][0]:.6g} V in a trial circuit, not {wanted} V."
            )
    return outcome.version
