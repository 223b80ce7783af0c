"""Converted decks against ngspice's own lines, with a fine ladder to say which is right."""

import re
import tempfile
import warnings
from functools import cached_property
from pathlib import Path

import modalspice
from support.decks import gap, ladder, ladder_of_delays, transient, with_ladder
from support.lines import public_file

# The ladder of each deck: its kind, its sections and its time step.
LADDERS = {
    "cpl_ibm2.sp": (ladder_of_delays, 4, 2e-12),
    "cpl_ibm1.sp": (ladder, 32, 2.5e-12),
    "cpl1_4_line.sp": (ladder_of_delays, 8, 1e-12),
    "cpl2_2_line.sp": (ladder_of_delays, 20, 1e-12),
    "clamped.cir": (ladder, 160, 2e-12),
    "bipolar.cir": (ladder_of_delays, 32, 2e-12),
    "coupled.cir": (ladder_of_delays, 32, 2e-12),
}


class Case:
    """A deck with one P element. A `*peer` comment gives another element to stand for it."""

    def __init__(self, name):
        own = Path(__file__).with_name("own_decks") / name
        self.path = own if own.exists() else public_file(f"cpl/{name}")
        self.text = self.path.read_text()
        self.line = modalspice.load(self.path)
        self.peer = re.sub(r"(?m)^P1.*\n\*peer ", "", self.text)
        self.element = {"T": "T", "O": "LTRA"}.get(self.text.partition("*peer ")[2][:1], "CPL")

    @cached_property
    def ours(self):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*no DC path")
            return modalspice.convert(self.path, Path(folder, "new.cir")).file.read_text()

    def ladder(self, coarseness=1):
        """Its waveforms, and the nodes at the line's ends."""
        kind, sections, step = LADDERS[self.path.name]
        text, nodes = with_ladder(self.text, self.line, sections // coarseness, kind)
        return transient(text, step * coarseness)[0], nodes

    def errors(self):
        """Against the ladder: ours, ngspice's element, and a ladder half as fine."""
        true, nodes = self.ladder()
        runs = transient(self.ours)[0], transient(self.peer)[0], self.ladder(2)[0]
        assert all(abs(run["time"][-1] / true["time"][-1] - 1) < 1e-9 for run in runs)
        return [gap(run, true, nodes) for run in runs]
