"""`interface.txt` lists the public interface. A name that leaves it needs a changelog entry."""

import dataclasses
import inspect
import typing
from pathlib import Path

import pytest
import typer

import modalspice
from modalspice.cli import app

RESULTS = ("Check", "Conversion", "Diagnosis", "Export", "Noise", "Simulation", "Subcircuit")
RESULTS += (
    "Choke",
    "Emissions",
    "Eye",
    "Loop",
    "ModalAnalysis",
    "PartValues",
    "PowerRail",
    "Rlgc",
    "Solution",
    "Sweep",
    "Symmetry",
)  # which users only get
INTERNAL = ("series_terms", "shunt_terms", "layout", "results", "in_metres", "assumed")
INTERNAL += ("return_resistance", "balanced", "joining", "datasheet_loss")  # set by spec keys


def python_names():
    for name in modalspice.__all__:
        thing = getattr(modalspice, name)
        yield name
        if name in RESULTS or (isinstance(thing, type) and issubclass(thing, BaseException)):
            continue
        for place, parameter in enumerate(inspect.signature(thing).parameters.values(), 1):
            by_place = parameter.kind < parameter.VAR_POSITIONAL
            if parameter.name not in INTERNAL:
                yield f"{name} {parameter.name}" + f" at {place}" * by_place


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"modalspice {name}"
        options = (flag for parameter in command.params for flag in parameter.opts)
        yield from (f"modalspice {name} {flag}" for flag in options if flag.startswith("-"))


def test_the_interface_is_the_listed_one():
    listed = set(Path(__file__).with_name("interface.txt").read_text().splitlines())
    present = {*python_names(), *flags()}
    assert not listed - present, "programs rely on these"
    assert not present - listed, "these are new: document them, and add them to the list"


# The methods and fields in the manual of release 0.1.0. A dot leads into what a field holds.
DOCUMENTED = {
    "Subcircuit": "name form pins ports fmax tolerance step max_step text write(path)",
    "Check": "passed passive errors ngspice library rows.name rows.passed rows.error rows.limit "
    "rows.where",
    "Export": "folder passed exit_code passed_over outcomes.status outcomes.name outcomes.source "
    "outcomes.message outcomes.exit_code outcomes.report",
    "Sweep": "name file report samples resumed passed failed invalid errors checked checks_failed "
    "yield_ interval figures table()",
    "Noise": "level shares current_shares remedies pulses differences agreed notes csv()",
    "Simulation": "title dialect notes fmax ngspice runs.kind runs.axis runs.signal(probe,engine) "
    "runs.peaks runs.differences",
    "Conversion": "file dialect checks notes replaced max_step",
    "Diagnosis": "verdict doubt conversion noise residual faults.share faults.amount "
    "faults.uncertainty faults.rivals faults.suspect.part faults.suspect.quantity "
    "faults.suspect.kind faults.suspect.wires faults.suspect.unit faults.suspect.stage",
    "Symmetry": "group kind order generators departure conversion network voltages sections "
    "obstacle library check() write(path)",
    "Line": "conductors pins ports network(frequency) wave_matrix(s) characteristic_impedance(s) "
    "rlgc(frequency) modes(frequency) profile(s,positions,sources,loads)",
    "NonuniformLine": "network(frequency) profile(s,positions,sources,loads)",
    "QNetwork": "rising falling delay series() parallel() keeping() matrix(s)",
    "Solution": "value reached trials keys unit reached_unit model",
    "Eye": "height width jitter worst_case open mask_hits passed agreed difference pattern notes "
    "csv()",
    "Emissions": "frequency dbuv passed margin worst needed difference notes csv() "
    "with_filter(filter,dm_source,cm_source,lisn)",
}


def held_by(owner, name):
    """The class of a field, or of the entries of its tuple."""
    (annotation,) = (field.type for field in dataclasses.fields(owner) if field.name == name)
    return (*typing.get_args(annotation), annotation)[0]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_documented_methods_and_fields_stay(name):
    for member in DOCUMENTED[name].split():
        path, called, arguments = member.rstrip(")").partition("(")
        owner, (*steps, last) = getattr(modalspice, name), path.split(".")
        for step in steps:
            owner = held_by(owner, step)
        assert hasattr(owner, last) or last in getattr(owner, "__dataclass_fields__", ()), member
        if called:
            present = [p for p in inspect.signature(getattr(owner, last)).parameters if p != "self"]
            assert ",".join(present).startswith(arguments), member


def test_what_documented_methods_return_keeps_its_fields():
    modes = modalspice.Line(L=250e-9, C=100e-12, length=1).modes()
    assert (modes.velocities[0], modes.impedances[0]) == pytest.approx((2e8, 50))
    assert (modes.attenuations[0], abs(modes.voltages[0, 0])) == pytest.approx((0, 1))
    plane = modalspice.load(Path(__file__).with_name("released") / "specs/plane.toml")
    assert [*inspect.signature(plane.leapfrog).parameters][:4] == [
        "edge",
        "stop",
        "sources",
        "loads",
    ]
