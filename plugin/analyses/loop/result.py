"""What `loop` found, as a table, a page and plain data."""

from typing import Any

from modalspice.analyses.loop import report
from modalspice.analyses.loop.pads import numbers
from modalspice.base.csv_writer import csv_text
from modalspice.models.loops.figures import LoopFigures
from modalspice.models.shown import Shown

_UNITS = {"frequency": "Hz", "inductance": "H", "resistance": "ohm", "impedance": "ohm"}
_PLAIN = (
    *("name", "at", "inductance", "resistance", "closed_by", "shares", "in_series"),
    *("copper_inductance", "copper_resistance", "mesh_change"),
)


class Loop(LoopFigures, Shown):
    """A loop's `inductance` and `resistance` at the frequency `at`, and what it is `closed_by`."""

    page_writer = "analyses.loop.report:loop_page"

    def __repr__(self) -> str:
        return f"<Loop of {self.name}: {report.answer(self)[0]}>"

    def csv(self) -> str:
        """Return the `curves` as a table."""
        units = {name: _UNITS[name.removeprefix("copper_")] for name in self.curves}
        return csv_text({f"{name} ({units[name]})": own for name, own in self.curves.items()})

    def as_dict(self) -> dict[str, Any]:
        """Return all figures as the command's JSON has them."""
        through = [
            {
                "reference": short.reference,
                "pads": [numbers(pads) for pads in short.ends],
                "nets": [pads[0].net for pads in short.ends],
            }
            for short in self.solved.circuit.shorts
        ]
        return {key: getattr(self, key) for key in _PLAIN} | {
            "through": through,
            "ring": self.ring and self.ring._asdict(),
            "window": self.cut and {"bounds": self.cut.window.bounds, "change": self.cut.change},
            "curves": {name: values.tolist() for name, values in self.curves.items()},
            "assumptions": self.assumptions,
        }
