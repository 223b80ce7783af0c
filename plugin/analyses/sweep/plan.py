"""A study, checked and laid out: which values each sample has."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from modalspice.analyses.sweep.answers import Answers
from modalspice.analyses.sweep.choices import ColumnPlanner
from modalspice.analyses.sweep.figures import Column
from modalspice.analyses.sweep.inputs import Inputs
from modalspice.analyses.sweep.sample import Sample
from modalspice.analyses.sweep.variations import MAX_SAMPLES, Variation
from modalspice.base.digests import digest, release
from modalspice.base.text import recording
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.checking.run import require_checkable
from modalspice.formats.networks import GivenGroups
from modalspice.generators.subcircuit import identifier
from modalspice.kinds.sources import read_keys, read_model
from modalspice.kinds.table import kind_of
from modalspice.models.account import apart, assume
from modalspice.models.errors import InputError, require_whole
from modalspice.models.modal.curves import Ports
from modalspice.models.model import Device

DRAWS = 100
MAX_VALUES = 20_000_000  # samples × figures, which the summary holds
_TRIALS = 16

Pairs = Sequence[tuple[str, object]]


@dataclass(frozen=True)
class StudyRequest:
    """A study as it was asked for. `check` is n to check every nth sample, or 0."""

    source: Path
    vary: Pairs
    figures: Sequence[str]
    keys: Pairs = ()
    model: str | None = None
    samples: int | None = None
    seed: int = 0
    basis: str | None = None
    groups: GivenGroups = None
    check: int = 0
    form: str = "auto"
    timeout: float = TIMEOUT
    record: Path | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    # Where and how it runs, which changes none of its rows.
    output: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    restart: bool = False
    min_yield: float | None = None


@dataclass(frozen=True)
class Study:
    """A planned study. Samples count from 1 through the grid, last axis fastest, per draw."""

    request: StudyRequest
    keys: tuple[tuple[str, object], ...]
    variations: tuple[Variation, ...]
    draws: int
    name: str = ""
    figures: tuple[Column, ...] = ()
    ports: Ports = field(default_factory=Ports)
    answers: Answers = field(default_factory=Answers)
    files: Mapping[str, bytes] = field(default_factory=dict)
    # Files that only one option of one axis reads, by the axis's key and the option.
    more_files: Mapping[tuple[str, str], Mapping[str, bytes]] = field(default_factory=dict)

    @cached_property
    def axes(self) -> list[Variation]:
        return [variation for variation in self.variations if variation.options]

    @cached_property
    def points(self) -> int:
        return math.prod(len(axis.options) for axis in self.axes)

    @property
    def count(self) -> int:
        return self.points * self.draws

    @property
    def is_random(self) -> bool:
        return len(self.axes) < len(self.variations)

    def values(self, number: int) -> list[Any]:
        rest, found = number - 1, []
        for variation in reversed(self.variations):
            if variation.options:
                rest, at = divmod(rest, len(variation.options))
                found.append(variation.options[at])
            else:
                found.append(variation.drawn(self.request.seed, number))
        return found[::-1]

    def settings(self, values: Sequence[Any]) -> tuple[tuple[str, object], ...]:
        return (*self.keys, *map(Variation.setting, self.variations, values))

    def sample(self, number: int) -> Sample:
        asked, values, files = self.request, self.values(number), dict(self.files)
        for variation, value in zip(self.variations, values, strict=True):
            files |= self.more_files.get((variation.key, str(value)), {})
        checked = asked.check and (number - 1) % asked.check == 0
        return Sample(
            number,
            asked.source.as_posix(),
            asked.model,
            files,
            self.settings(values),
            self.figures,
            self.ports,
            (asked.form, asked.timeout) if checked else None,
            self.answers,
        )

    @property
    def identity(self) -> dict[str, str]:
        """Digests of all that decides the rows, keyed by a name for each in messages."""
        asked = self.request
        design = self.keys, self.variations, self.draws, self.figures, self.ports, self.answers
        options = asked.model, asked.seed, asked.check, asked.form
        read = self.files, *self.more_files.values()  # each in the order of reading
        contents = [digest(data) for files in read for data in files.values()]
        parts = {
            "the version of modalspice": release(),
            "the source or a file that it names": contents,
            "the study": (design, options),
        }
        return {name: digest(ascii(part).encode()) for name, part in parts.items()}


def _design(asked: StudyRequest) -> Study:
    if not asked.vary:
        raise InputError("Nothing is varied. Add a key, as in --vary length=+-5%.")
    if not (asked.figures or asked.check):
        raise InputError("Nothing is measured. Add a figure, as in --figure loss@100MHz.")
    require_whole("seed", asked.seed, 0, 2**64 - 1)
    require_whole("check", asked.check, 0, MAX_SAMPLES)
    require_timeout(asked.timeout)
    inputs = Inputs(partial(read_keys, asked.source, asked.model, asked.keys))
    for path, given in asked.vary:
        inputs.add(path, given)
    study = Study(asked, (*asked.keys, *inputs.defaults), tuple(inputs.found), 1)
    if study.is_random:
        draws = DRAWS if asked.samples is None else asked.samples
        study = replace(study, draws=require_whole("samples", draws, 1, MAX_SAMPLES))
    elif asked.samples is not None:
        raise InputError("--samples counts random draws, and this is a grid. Add a tolerance.")
    if study.count > MAX_SAMPLES:
        count = f"{study.count:,}" if study.count < 1e15 else "over 1e15"
        raise InputError(
            f"The study has {count} samples, and the limit is {MAX_SAMPLES:,}. Use fewer points, "
            "or draw at random, as with 1m..3m."
        )
    return study


def _load(study: Study, values: Sequence[Any]) -> tuple[Device, dict[str, bytes]]:
    asked = study.request
    with recording() as files, apart():
        return read_model(asked.source, asked.model, study.settings(values)), files


def _trials(study: Study) -> Iterator[list[Any]]:
    yield [variation.middle for variation in study.variations]
    golden = (math.sqrt(5) - 1) / 2  # so that the trials fall in step with no axis
    spread = [1 + int(k * golden % 1 * study.count) for k in range(_TRIALS)]
    yield from map(study.values, dict.fromkeys([study.count, *spread]))


def _typical(study: Study) -> tuple[list[Any], Device, dict[str, bytes]]:
    """Find a valid sample. If there is none, the study is at fault, as by a wrong key."""
    errors = []
    for values in _trials(study):
        try:
            return values, *_load(study, values)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _files_of_options(study: Study, typical: list[Any]) -> dict[tuple[str, str], dict[str, bytes]]:
    """Collect the files that text options name, which must travel with their samples."""
    found = {}
    for k, axis in enumerate(study.variations):
        for option in () if axis.is_numeric else axis.options:
            with recording() as files, contextlib.suppress(InputError):
                if "." in str(option):
                    _load(study, [*typical[:k], option, *typical[k + 1 :]])
            found[axis.key, str(option)] = {p: d for p, d in files.items() if p not in study.files}
    return found


def plan(asked: StudyRequest) -> Study:
    """Lay a study out, and refuse one that no sample could answer."""
    study = _design(asked)
    typical, model, files = _typical(study)
    choices = ColumnPlanner(
        model, asked.basis, Answers.of(asked.options, asked.groups, asked.record)
    )
    for text in asked.figures:
        choices.add(text)
    if study.count * len(choices.figures) > MAX_VALUES:
        raise InputError(f"Samples × figures is over the limit of {MAX_VALUES:,}. Ask for fewer.")
    if asked.check:
        if asked.form.lower() not in (forms := kind_of(model).forms):
            raise InputError(f"There is no form {asked.form!r} of it. Use {', '.join(forms)}.")
        require_checkable(model)
    assume(*model.assumed, *choices.notes)
    study = replace(
        study,
        name=identifier(model.name),
        figures=choices.figures,
        ports=choices.meter.ports,
        answers=choices.meter.answers,
        files=files,
    )
    with warnings.catch_warnings(action="ignore"):  # each sample's row has its own
        return replace(study, more_files=_files_of_options(study, typical))
