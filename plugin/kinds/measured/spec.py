"""The spec of a measured part: its file, how it was measured, and what it does at DC."""

import contextlib
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np

from modalspice.base.quantities import quantity
from modalspice.formats.impedance_table import read_impedance_table
from modalspice.formats.table import format_of
from modalspice.formats.touchstone.names import telling
from modalspice.formats.touchstone.reader import Touchstone, read_touchstone
from modalspice.formats.touchstone.text import MAX_PORTS
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, require_range, warn
from modalspice.models.measured.lumped import FIXTURES, LumpedPart, mode_basis, part_impedances
from modalspice.models.measured.measured import Measured, with_lines
from modalspice.models.measured.quality import with_default_tolerance
from modalspice.models.model import Model
from modalspice.models.waves import renormalised
from modalspice.models.words import counted
from modalspice.spec.forms import Form
from modalspice.spec.schema import Context, FileName, Spec, list_of, measured_in, one_of

_DC_HELP = (
    'Give "open", "short", a resistance as in "0.05 ohm", the ports that are joined, as in '
    '"1-3, 2-4", or an S-matrix.'
)
_AT_DC = Form("ohm", words=("open", "short"), any_of_type=("string", "array"))
_STRAY = 0.1  # radians, there and back at the top of the band
_UNMEASURED = 1e-9  # of S: how a file writes an entry that it lacks


class MeasuredSpec(Spec):
    meanings: ClassVar[dict[str, str]] = {
        "fmax": "The top of the band. Samples above it are dropped. The default is the last one.",
        "tolerance": "The largest error in any S-parameter, against the samples. The default is "
        "0.005, or what the samples' flaws force, up to 0.05.",
        "floor": 'Each S-parameter must also be within 5 % of its size plus this, such as "-70 dB".'
        " By default each is held down to its noise.",
        "z0": "The reference impedance at which errors are judged. The default is the file's, or "
        "50 ohm if its ports differ.",
    }

    file: FileName
    """The measurement: a Touchstone file, or a CSV table of impedance."""
    dc: Annotated[Any, _AT_DC] = None
    """What the part is at DC: the resistance of the part or of each wire, "open", "short", the
    ports that are joined as in "1-3, 2-4", or a real S-matrix. The default is the file's DC sample,
    or what its lowest samples show."""
    delay: Annotated[list[float], list_of(measured_in("s"), MAX_PORTS)] = [0.0]  # noqa: RUF012
    """Matched line to add at each port, one way: one time for all, or one for each. A negative time
    takes out a fixture's line. The default is none."""
    fixture: Annotated[str | None, one_of(*FIXTURES)] = None
    """How a part with two terminals was measured. The subcircuit then has two pins. By default it
    has the file's ports."""
    active: bool = False
    """Whether gain is meant. The model is then stable, and not passive."""
    symmetric: bool | None = None
    """For a file with only S11 and S21: true completes it, and false says that the part is truly
    one-way. By default such a file is refused."""
    keep_all: bool = False
    """Keeps lone bad samples, which are otherwise left out of the fit."""

    def to_model(self, setting: Context) -> Measured:
        path = setting.path.parent / self.file
        if self.fixture and self.active:
            raise InputError("a part in a fixture is passive. Remove active or fixture.")
        if setting.network:
            found = self._of_network(setting.network)
        elif format_of(path) == "impedance table":
            found = self._of_table(path)
        else:
            found = self._of_network(read_touchstone(path))
        found |= self._at_dc(found["samples"].shape[-1])
        model = Measured(**self.settings() | found)
        model = model if self.keep_all else model.without_strays()
        return model if "tolerance" in self.model_fields_set else with_default_tolerance(model)

    def _of_table(self, path: Path) -> dict[str, Any]:
        z0 = self.z0 if "z0" in self.model_fields_set else None
        table = read_impedance_table(path, self.fixture, z0)
        if isinstance(table, Touchstone):
            return self._of_network(table)
        self.refuse("to a table of impedance", "delay", "active", "symmetric")
        found: dict[str, Any] = {"dc_ohms": table.dc_ohms} if self.dc is None else {}
        found |= {"hertz": table.hertz, "samples": _reflection(table.ohms, self.z0)}
        return found | {"fixture": "reflection", "magnitude_only": table.magnitude_only}

    def _of_network(self, read: Touchstone) -> dict[str, Any]:
        hertz, own = read.network.f, read.network.z0[0].real
        if len(self.delay) not in (1, len(own)) or not all(abs(t) < 1e-3 for t in self.delay):
            raise InputError(
                f"delay: give one time for all ports, or {len(own)}, each below 1 ms, as in "
                '"85 ps".'
            )
        waves, one_path = self._completed(read.network.s)
        waves, z0 = with_lines(hertz, waves, self.delay), self.z0
        if "z0" not in self.model_fields_set:
            z0 = float(own[0]) if np.ptp(own) == 0 else Model.z0
        require_range("z0", z0, 1e-3, 1e6, "ohm")
        if np.any(own != z0):
            try:
                waves = renormalised(waves, own, np.full(len(own), z0))
            except np.linalg.LinAlgError:
                raise InputError(f"the samples have no S at {z0:g} ohm. Set another z0.") from None
        found = {"hertz": hertz, "z0": z0, "fixture": self.fixture, "active": self.active}
        if self.fixture:
            samples = _in_fixture(self.fixture, hertz, waves, z0, float(np.mean(self.delay)))
            return found | {"samples": samples, "delay": tuple(self.delay[:1])}
        more = {"pairs": read.pairs, "one_path": one_path, "delay": tuple(self.delay)}
        names = telling([str(name) for name in read.network.port_names or ()])
        if len(names) == len(own):
            more["port_names"] = names
            _doubt_modes(names)
        return found | more | {"samples": waves}

    def _completed(self, waves: Complex) -> tuple[Complex, bool]:
        """Return S with S12 and S22 filled in if the keys say how, and whether they still lack."""
        sizes = np.abs(waves).max(axis=0)
        half = sizes.shape == (2, 2) and sizes[:, 1].max() < _UNMEASURED < sizes[:, 0].max()
        if self.symmetric and not half:
            raise InputError("symmetric completes a two-port with S12 = S22 = 0. Remove it.")
        if half and (self.symmetric or self.fixture):
            return waves + waves[:, ::-1, ::-1], False
        return waves, bool(half and self.symmetric is None and not self.active)

    def _at_dc(self, ports: int) -> dict[str, Any]:
        if isinstance(self.dc, str | int | float) and not re.search(r"\d\s*[-–]", str(self.dc)):
            with contextlib.suppress(InputError):
                ohms = quantity(self.dc, "ohm")
                return {"dc_ohms": ohms}
        return {"dc": _wired(self.dc, ports) if isinstance(self.dc, str) else self.dc}


def _doubt_modes(names: tuple[str, ...]) -> None:
    if modes := [name for name in names if re.fullmatch(r"(diff|comm)\d+", name, re.I)]:
        warn(
            f"the port {modes[0]} is a mode of a pair, by its name, but becomes one pin against "
            "ref. For a pin on each wire, export the file single-ended."
        )


def _reflection(ohms: Complex, z0: float) -> Complex:
    return ((ohms - z0) / (ohms + z0)).reshape(-1, 1, 1)


def _in_fixture(fixture: str, hertz: Real, waves: Complex, z0: float, delay: float) -> Complex:
    """Return the part's own reflection. `delay` is what the spec has added at each port."""
    ports = waves.shape[-1]
    if fixture == "reflection" and (
        ports == 1 or (ports == 2 and np.abs(waves[:, 1, 0]).max() < 0.01)
    ):
        return waves[:, :1, :1]
    if fixture == "reflection" or ports != 2:
        raise InputError(
            f"fixture: {fixture} does not fit a file with {counted(ports, 'port')}. Use reflection "
            "for one port, series or shunt for two, and no fixture for more."
        )
    seen = LumpedPart.of(hertz, waves, z0)
    if seen and seen.fixture != fixture:
        raise InputError(
            f"fixture: the samples are those of a part in {seen.fixture}, not in {fixture}. "
            f'Set fixture = "{seen.fixture}".'
        )
    basis = mode_basis(((0, 1),))
    modal = basis.T @ waves @ basis
    # The mode that the part does not load shows what else lies between the ports.
    turn = np.unwrap(np.angle(modal[:, 0, 0] if fixture == "series" else -modal[:, 1, 1]))
    seconds = float(turn @ hertz / (4 * np.pi * (hertz @ hertz) + 1e-300))
    if 4 * np.pi * hertz[-1] * abs(seconds) > _STRAY:
        warn(
            f"the fixture has about {-1e12 * seconds:.3g} ps of line at each port, which counts "
            f"towards the part. Take it out with --set delay={1e12 * (delay + seconds):.3g}ps."
        )
    return _reflection(part_impedances(fixture, modal, z0), z0)


def _wired(text: str, ports: int) -> Real:
    """Return S of ports that are joined to each other or to the reference, 0. Others are open."""
    words = re.split(r"[\s,;]+", re.sub(r"\s*[-–]\s*", "-", text.strip().lower()))
    waves = np.eye(ports)
    if words in (["open"], ["short"]):
        return waves if words == ["open"] else -waves
    seen: set[int] = set()
    for word in words:
        if not re.fullmatch(r"\d{1,9}(-\d{1,9})+", word, re.ASCII):
            raise InputError(f"dc: {word[:30]!r} is not known. {_DC_HELP}")
        named = [int(port) for port in word.split("-")]
        for port in filter(None, named):
            if port in seen or port > ports:
                raise InputError(
                    f"dc: name each of ports 1 to {ports} at most once, unlike {port}."
                )
            seen.add(port)
        joined = [port - 1 for port in named if port]
        waves[np.ix_(joined, joined)] = (0 if 0 in named else 2 / len(joined)) - np.eye(len(joined))
    return waves
