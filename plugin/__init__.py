"""ngspice models of cables and buses, each delivered with its proof.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from modalspice.models.errors import (
    InputError,
    InputWarning,
    ModalspiceError,
    NgspiceError,
    ToleranceError,
)

if TYPE_CHECKING:
    from modalspice.analyses.decks.api import convert, simulate
    from modalspice.analyses.decks.convert import Conversion
    from modalspice.analyses.decks.result import Simulation
    from modalspice.analyses.export.api import export
    from modalspice.analyses.export.result import Export
    from modalspice.analyses.induced.api import induced
    from modalspice.analyses.modal.api import balance, diagnose, modes
    from modalspice.analyses.noise.api import trace_noise
    from modalspice.analyses.noise.result import Noise
    from modalspice.analyses.sweep.result import Sweep
    from modalspice.analyses.sweep.run import sweep
    from modalspice.analyses.symmetry.api import Symmetry, symmetry
    from modalspice.api import attach, build, check, load, network, results
    from modalspice.checking.result import Check
    from modalspice.generators.subcircuit import Subcircuit
    from modalspice.models.emi.diagnosis import Diagnosis
    from modalspice.models.lines.line import Line
    from modalspice.models.nonuniform.line import NonuniformLine
    from modalspice.models.nonuniform.taper import Taper
    from modalspice.models.qvariable.network import QNetwork
    from modalspice.models.waveforms import Edge, step_response

__all__ = [
    "Check",
    "Conversion",
    "Diagnosis",
    "Edge",
    "Export",
    "InputError",
    "InputWarning",
    "Line",
    "ModalspiceError",
    "NgspiceError",
    "Noise",
    "NonuniformLine",
    "QNetwork",
    "Simulation",
    "Subcircuit",
    "Sweep",
    "Symmetry",
    "Taper",
    "ToleranceError",
    "attach",
    "balance",
    "build",
    "check",
    "convert",
    "diagnose",
    "export",
    "induced",
    "load",
    "modes",
    "network",
    "results",
    "simulate",
    "step_response",
    "sweep",
    "symmetry",
    "trace_noise",
]

# Imported on first use, so that --help and the ngspice workers start quickly.
_MODULES = {
    "analyses.decks.api": "convert simulate",
    "analyses.decks.convert": "Conversion",
    "analyses.decks.result": "Simulation",
    "analyses.export.api": "export",
    "analyses.export.result": "Export",
    "analyses.induced.api": "induced",
    "analyses.modal.api": "balance diagnose modes",
    "analyses.noise.api": "trace_noise",
    "analyses.noise.result": "Noise",
    "analyses.sweep.result": "Sweep",
    "analyses.sweep.run": "sweep",
    "analyses.symmetry.api": "Symmetry symmetry",
    "api": "attach build check load network results",
    "checking.result": "Check",
    "generators.subcircuit": "Subcircuit",
    "models.emi.diagnosis": "Diagnosis",
    "models.lines.line": "Line",
    "models.nonuniform.line": "NonuniformLine",
    "models.nonuniform.taper": "Taper",
    "models.qvariable.network": "QNetwork",
    "models.waveforms": "Edge step_response",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'modalspice' has no attribute {name!r}")
        return getattr(import_module(f"modalspice.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
