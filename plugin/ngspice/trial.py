"""One tiny run whose answer is known, to prove that an ngspice works."""

from modalspice.generators.cards import GROUND, Element, Source
from modalspice.models.errors import NgspiceError
from modalspice.ngspice.analyses import Ac, Analysis, Op
from modalspice.ngspice.bench import Bench, sound_run

# At DC the source sees the 200 Ω load. At 250 MHz the quarter-wave line makes that 100²/200 Ω.
_CARDS = (
    Source("V1", ("source", GROUND), 1, ac=1),
    Element("R1", ("source", "near"), 50),
    Element("T1", ("near", GROUND, "far", GROUND), 100, delay=1e-9),
    Element("R2", ("far", GROUND), 200),
)
_VOLTS: dict[Analysis, float] = {Op(): 0.8, Ac("lin", 1, 250e6, 250e6): 0.5}


def trial(timeout: float) -> str:
    """Return the version of the ngspice in use. Raises NgspiceError unless it gets the answer."""
    run = sound_run(Bench.around("", _CARDS, *_VOLTS, saved=["near"]), timeout, "a trial circuit")
    for vectors, wanted in zip(run.vectors, _VOLTS.values(), strict=True):
        if not abs(vectors["near"][0] - wanted) < 1e-6:
            raise NgspiceError(
                f"ngspice gave {vectors['near'][0]:.6g} V in a trial circuit, not {wanted} V."
            )
    return run.version
