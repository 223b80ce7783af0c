"""A rail at DC: what each load gets of its source's voltage, and where the rest is lost."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models import progress
from modalspice.models.arrays import Array, Real
from modalspice.models.boards.conduction import (
    LEAD_OHMS,
    incidence,
    marked_cells,
    misfit_powers,
    resistances,
)
from modalspice.models.boards.copper import Copper, components, copper_of
from modalspice.models.boards.mesh import Triangulation
from modalspice.models.boards.necks import Neck, Via, worst_necks, worst_vias
from modalspice.models.boards.nodal import NodalSolver, branch_incidence
from modalspice.models.copper.layout import Layout, Mounted, Terminal, place_text
from modalspice.models.errors import InputError
from modalspice.models.model import Finding
from modalspice.models.store import Arrays, Store, unstored
from modalspice.models.words import counted, engineering, listed

SETTLED = 0.01
"""The share by which the drops and the copper's loss may err, by the jumps in the current."""

_MOST_PASSES = 12
_MOST_CELLS = 300_000  # of a mesh whose refinement is the last
_CHEAP = 2000  # cells. A mesh with fewer is held to a third of the limit
_MOVED = 2  # times the limit, by which the last refinement may change any one drop
_FAINT = 1e-3  # of the largest drop or current: less is judged against this much
_HOT = 1.0  # watts, which no fuse or bead of the right size loses
_MOST_NAMED = 4


@dataclass(frozen=True)
class Source:
    """It holds `volts` between its pads and its `returns`, behind `ohms`.

    With no `volts`, only drops are known. With no `returns`, the way back is ideal. `at`
    is the part or the pad that its `pads` are of.
    """

    label: str
    at: str
    pads: Terminal
    returns: Terminal
    volts: float | None = None
    ohms: float = 0.0

    @property
    def polarity(self) -> int:
        """−1 for a negative rail, which its net's name tells if no voltage does."""
        named = self.pads[0].net.rpartition("/")[2].startswith("-")
        return -1 if (self.volts < 0 if self.volts else named) else 1


@dataclass(frozen=True)
class Load:
    """It draws `amperes` from its `source`, and may lose `allowed` volts on the way.

    `at` is its part or its pad. A `guessed` current is not the user's.
    """

    label: str
    at: str
    pads: Terminal
    returns: Terminal
    amperes: float
    source: Source
    allowed: float | None = None
    guessed: bool = False


class Drop(NamedTuple):
    """The volts that a load loses: in its source, on the way out, and on the way back."""

    load: Load
    in_source: float
    on_rail: float
    on_return: float

    @property
    def total(self) -> float:
        return self.in_source + self.on_rail + self.on_return

    @property
    def voltage(self) -> float | None:
        source = self.load.source
        return None if source.volts is None else source.volts - source.polarity * self.total

    @property
    def is_starved(self) -> bool:
        """Whether it would lose more than there is, and so cannot draw its current."""
        return self.total > abs(self.load.source.volts or np.inf)

    @property
    def holds(self) -> bool | None:
        if self.is_starved:
            return False
        return None if self.load.allowed is None else abs(self.total) <= self.load.allowed


class Carried(NamedTuple):
    """A part's current, from its first end to its second."""

    part: Mounted
    amperes: float

    @property
    def volts(self) -> float:
        return self.amperes * self.part.impedance.ohms

    @property
    def watts(self) -> float:
        return self.amperes * self.volts


@dataclass(frozen=True, eq=False)
class Flow:
    """The solution on one mesh.

    `potentials` (nodes,) are volts from each net's nominal one. `densities` (cells, 2) are A/m,
    and `in_barrels` the amperes down each segment. `errors` are each cell's part in the share
    by which the drops, or the loss, are too low.
    """

    copper: Copper
    potentials: Real
    densities: Real
    in_barrels: Real
    drops: tuple[Drop, ...]
    carried: tuple[Carried, ...]
    supplied: dict[Source, float]
    losses: dict[str, float]
    errors: Real


@dataclass(frozen=True, eq=False)
class Supply:
    """Sources and loads on some copper. The layout's parts are resistors.

    `fed_by` has the source of each net on the way out, and the other nets are the way back.
    """

    layout: Layout
    sources: tuple[Source, ...]
    loads: tuple[Load, ...]
    fed_by: dict[str, Source]
    store: Store = unstored

    @property
    def ends(self) -> tuple[Source | Load, ...]:
        return (*self.sources, *self.loads)

    def _nominal(self, pads: Terminal) -> float:
        source = self.fed_by.get(pads[0].net)
        return (source and source.volts) or 0.0

    def _require_joined(self, copper: Copper, lumped: Array, loads: Array) -> None:
        """The copper as drawn joins them all, so this is a guard against what a mesh may lose."""
        metal = copper.islands
        pieces = components(metal.max() + 1, *metal[lumped].T)[metal]
        for load, (first, second) in zip(self.loads, pieces[loads], strict=True):
            if first != second:
                raise InputError(
                    f"the copper to {load.label}, at {place_text(load.pads[0].at)}, only just "
                    "touches somewhere. Widen the joint."
                )

    def _solve(self, copper: Copper) -> Flow:
        """Solve for what each node differs from its net's nominal voltage, which keeps digits."""
        parts, count = self.layout.parts, copper.node_count
        number = {(): copper.ambient} | {end: k for k, end in enumerate(copper.terminals)}
        ends = [*(part.ends for part in parts), *((one.pads, one.returns) for one in self.sources)]
        lumped = np.array([[number[a], number[b]] for a, b in ends])
        drawn_at = np.array([[number[one.pads], number[one.returns]] for one in self.loads])
        self._require_joined(copper, lumped, drawn_at)
        metal = resistances(copper)
        ohms = [*(part.impedance.ohms for part in parts), *(one.ohms for one in self.sources)]
        siemens = 1 / np.r_[metal, np.maximum(ohms, LEAD_OHMS)]
        forces = np.r_[
            np.zeros(len(metal)),
            [self._nominal(part.ends[0]) - self._nominal(part.ends[1]) for part in parts],
            [self._nominal(one.pads) - (one.volts or 0.0) for one in self.sources],
        ]
        branches = scipy.sparse.vstack([incidence(copper), branch_incidence(lumped, count)], "csr")
        solver = NodalSolver(branches, scipy.sparse.diags_array(siemens).tocsr())
        signs = np.array([load.source.polarity for load in self.loads])
        drawing = -branch_incidence(drawn_at, count).T @ scipy.sparse.diags_array(1.0 * signs)
        injected = drawing @ [load.amperes for load in self.loads] - branches.T @ (siemens * forces)
        volts = solver.potentials(injected[:, None])[:, 0]
        amperes = siemens * (branches @ volts + forces)
        cells, barrels = 2 * len(copper.areas), len(copper.segments)
        densities = amperes[:cells].reshape(-1, 2) / copper.areas[:, None]
        through, given = np.split(amperes[len(metal) :], [len(parts)])
        supplied = {
            one: -one.polarity * float(i) for one, i in zip(self.sources, given, strict=True)
        }

        def drop(load: Load) -> Drop:
            source, sign = load.source, load.source.polarity
            out = volts[number[source.pads]] - volts[number[load.pads]]
            out += self._nominal(source.pads) - self._nominal(load.pads)
            back = volts[number[load.returns]] - volts[number[source.returns]]
            return Drop(load, source.ohms * supplied[source], float(sign * out), float(sign * back))

        drops = tuple(map(drop, self.loads))
        watts = amperes[: cells + barrels] ** 2 * metal[: cells + barrels]
        nets = [self.layout.nets.index(barrel.net) for barrel in copper.barrels]
        owners = np.r_[np.repeat(copper.net, 2), np.array(nets, int)[copper.segments[:, 0]]]
        losses = np.bincount(owners, watts, len(self.layout.nets)).tolist()
        # A drop errs by the product of two errors: that of the currents, and that of 1 A to its
        # load (Becker and Rannacher, 2001). Each load counts by the inverse of its drop.
        probe = solver.potentials((drawing @ (1 / _sizes(drops)))[:, None])[:, 0]
        dual = (siemens * (branches @ probe))[:cells].reshape(-1, 2) / copper.areas[:, None]
        own, other = (misfit_powers(copper, one[:, :, None]) for one in (densities, dual))
        errors = np.maximum(np.sqrt(own * other) / len(drops), own / (watts.sum() + 1e-24))
        return Flow(
            copper,
            volts,
            densities,
            amperes[cells : cells + barrels],
            drops,
            tuple(map(Carried, parts, through.tolist())),
            supplied,
            dict(zip(self.layout.nets, losses, strict=True)),
            errors,
        )

    def _refined(self) -> tuple[Flow, float]:
        progress.report("Solving DC", 0)
        found = self._solve(copper_of(self.layout, at_dc=True))
        for _ in range(_MOST_PASSES):
            marked = marked_cells(found.errors, min(len(found.errors), _CHEAP // 4) // 2)
            before, found = found, self._solve(found.copper.refined(marked))
            moved = np.abs(_sizes(found.drops) / _sizes(before.drops) - 1).max()
            error, cells = float(max(found.errors.sum(), moved / _MOVED)), len(found.errors)
            if error <= SETTLED / (3 if cells < _CHEAP else 1) or cells > _MOST_CELLS:
                break
        return found, error

    @cached_property
    def _settled(self) -> tuple[Flow, float]:
        """The store keeps the last mesh, on which one solution is quick."""
        flows: list[Flow] = []

        def refined() -> Arrays:
            found, error = self._refined()
            flows.append(found)
            return found.copper.mesh.as_arrays() | {"error": np.array(error)}

        kept = self.store(("drops", self.layout, self.sources, self.loads, self.fed_by), refined)
        if not flows:
            flows.append(self._solve(copper_of(self.layout, mesh=Triangulation.of_arrays(kept))))
        return flows[0], float(kept["error"])

    @property
    def flow(self) -> Flow:
        return self._settled[0]

    @property
    def mesh_error(self) -> float:
        """About the share by which a finer mesh would change the drops."""
        return self._settled[1]

    @property
    def drops(self) -> tuple[Drop, ...]:
        return self.flow.drops

    def along_copper(self, is_return: bool) -> Real:
        """Return the volts (cells, 3) from the cells' corners to their copper's source's end.

        That is for the way out or the way back, and the other has NaN. Parts' drops are left out.
        """
        copper, sources = self.flow.copper, [self.fed_by.get(net) for net in self.layout.nets]
        signs = np.array([(one or self.sources[0]).polarity for one in sources])[copper.net]
        volts = (1 if is_return else -1) * signs[:, None] * self.flow.potentials[copper.cell_nodes]
        island = copper.islands[copper.cell_nodes[:, 0]]
        least = np.full(island.max() + 1, np.inf)
        np.minimum.at(least, island, volts.min(axis=1))
        shown = np.array([(one is None) == is_return for one in sources])[copper.net]
        return np.where(shown[:, None], volts - least[island, None], np.nan)

    @cached_property
    def necks(self) -> list[Neck]:
        return worst_necks(self.flow.copper, self.flow.densities)

    @cached_property
    def vias(self) -> list[Via]:
        return worst_vias(self.flow.copper, self.flow.in_barrels)

    @property
    def caveats(self) -> list[str]:
        supplied = self.flow.supplied
        least = -_FAINT * max(map(abs, supplied.values())) - 1e-9
        found = [
            f"{source.label} takes in {engineering(-amperes, 'A')}, which few regulators can. "
            "Check the voltages and the currents' signs."
            for source, amperes in supplied.items()
            if amperes < least
        ]
        found += [
            f"{one.part.reference} would lose {engineering(one.watts, 'W')} in a resistance that "
            f"is only a typical one. Add a [[part]] with its esr."
            for one in self.flow.carried
            if one.part.typical and one.watts > _HOT
        ]
        if self.mesh_error > SETTLED:
            found.append(
                f"The mesh for DC has not settled: at {counted(len(self.flow.errors), 'cell')}, "
                f"the drops may still be {self.mesh_error:.1%} too low."
            )
        return found

    @property
    def against_target(self) -> Finding | None:
        """Nothing is solved for it if there is neither a limit nor a voltage to run out of."""
        if all(load.allowed is None and not load.source.volts for load in self.loads):
            return None
        judged = [drop for drop in self.drops if drop.holds is not None]
        judged.sort(key=lambda drop: -abs(drop.total) / (drop.load.allowed or 1e-30))
        if missed := [_in_words(drop) for drop in judged if not drop.holds]:
            return Finding(False, f"MISSED. At DC, {listed(missed, _MOST_NAMED, '; ')}.")
        return Finding(True, f"MET. At DC, {_in_words(judged[0])}.") if judged else None


def _sizes(drops: tuple[Drop, ...]) -> Real:
    """Return the volts of each drop outside its source, against which its error is judged."""
    volts = np.abs([drop.on_rail + drop.on_return for drop in drops])
    return np.maximum(volts, _FAINT * volts.max() + 1e-12)


def _in_words(drop: Drop) -> str:
    load, lost = drop.load, engineering(drop.total, "V")
    if drop.is_starved:
        whole, amperes = engineering(load.source.volts or 0, "V"), engineering(load.amperes, "A")
        return f"{load.label} cannot draw {amperes}, for it would lose {lost} of its {whole}"
    return f"{load.label} loses {lost}, and may lose {engineering(load.allowed or 0, 'V')}"
