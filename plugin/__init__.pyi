from .analyses.board.api import board as board
from .analyses.decks.api import convert as convert, simulate as simulate
from .analyses.decks.convert import Conversion as Conversion
from .analyses.decks.result import Simulation as Simulation
from .analyses.emissions.api import emissions as emissions
from .analyses.emissions.result import Emissions as Emissions
from .analyses.export.api import export as export
from .analyses.export.result import Export as Export
from .analyses.eye.api import eye as eye
from .analyses.eye.result import Eye as Eye
from .analyses.induced.api import induced as induced
from .analyses.kicad_plugin.package import kicad_plugin as kicad_plugin
from .analyses.loop.api import loop as loop
from .analyses.loop.result import Loop as Loop
from .analyses.modal.analysis import ModalAnalysis as ModalAnalysis, analyse_modes as analyse_modes
from .analyses.modal.api import balance as balance, diagnose as diagnose, modes as modes
from .analyses.modal.extraction import (
    Choke as Choke,
    PartValues as PartValues,
    extract_choke as extract_choke,
    extract_values as extract_values,
)
from .analyses.noise.api import trace_noise as trace_noise
from .analyses.noise.result import Noise as Noise
from .analyses.rail.api import rail as rail
from .analyses.rail.result import PowerRail as PowerRail
from .analyses.rlgc.api import rlgc as rlgc
from .analyses.rlgc.result import Rlgc as Rlgc
from .analyses.solve.api import Solution as Solution, solve as solve
from .analyses.starters import starter as starter
from .analyses.sweep.result import Sweep as Sweep
from .analyses.sweep.run import sweep as sweep
from .analyses.symmetry.api import Symmetry as Symmetry, symmetry as symmetry
from .api import (
    attach as attach,
    build as build,
    check as check,
    load as load,
    network as network,
    results as results,
)
from .checking.result import Check as Check
from .generators.subcircuit import Subcircuit as Subcircuit
from .kinds.json_schema import schema as schema
from .models.emi.diagnosis import Diagnosis as Diagnosis
from .models.errors import (
    InputError as InputError,
    InputWarning as InputWarning,
    ModalspiceError as ModalspiceError,
    NgspiceError as NgspiceError,
    ToleranceError as ToleranceError,
)
from .models.lines.line import Line as Line
from .models.nonuniform.line import NonuniformLine as NonuniformLine
from .models.nonuniform.taper import Taper as Taper
from .models.qvariable.network import QNetwork as QNetwork
from .models.waveforms import Edge as Edge, step_response as step_response
