"""The figures that are whole analyses: an eye's height and width, and an emission margin."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modalspice.base.digests import digest
from modalspice.formats.networks import GivenGroups
from modalspice.models.errors import InputError
from modalspice.models.model import Model
from modalspice.spec.schema import unknown_key

if TYPE_CHECKING:  # most studies need neither analysis, so each is imported when it is used
    from modalspice.analyses.emissions.result import FilterTrial
    from modalspice.analyses.eye.result import Eye

UNITS = {"eye_height": "V", "eye_width": "s", "emission_margin": "dB"}

_OF_EYES = ("swing", "rise", "aggressors", "pattern", "bits", "pam4", "ffe", "ctle", "dfe")
_OF_RECORD = ("probes", "band", "period", "skip")
_OF_FILTER = ("dm_source", "cm_source", "lisn")


@dataclass(frozen=True)
class Answers:
    """What those figures need beside a model. `trials` are the converter's noise, by limit."""

    options: Mapping[str, Any] = field(default_factory=dict)
    groups: GivenGroups = None
    record: Path | None = field(default=None, repr=False)
    trials: Mapping[str, "FilterTrial"] = field(default_factory=dict, repr=False)
    digests: tuple[str, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any], groups: GivenGroups, record: Path | None) -> "Answers":
        known = [*_OF_EYES, *_OF_RECORD, *_OF_FILTER]
        named = {key.lower().replace("-", "_"): value for key, value in options.items()}
        for key in named.keys() - known:
            raise InputError(f"--with: {unknown_key(key, known)}")
        return cls(named, groups, record)

    def _picked(self, keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: self.options[key] for key in keys if key in self.options}

    def prepared(self, name: str, at: str) -> "Answers":
        """Get ready for a figure. The converter's record is read once, for all the samples."""
        if not at:
            example = "cispr25-5" if name == "emission_margin" else "10G"
            raise InputError(f"give its limit or its rate, as in {name}@{example}.")
        if name != "emission_margin" or at in self.trials:
            return self
        if self.record is None:
            raise InputError("give the converter's waveforms with --record, from emissions --save.")
        from modalspice.analyses.emissions.api import emissions

        bare = emissions(self.record, limit=at, **self._picked(_OF_RECORD))
        if bare.guesses:
            raise InputError(f"{self.record} gives no margin to rely on: {bare.guesses[0]}")
        trial = bare.filter_trial(**self._picked(_OF_FILTER))
        content = digest(trial.lines.phasors.tobytes() + trial.limits.tobytes())
        return replace(self, trials={**self.trials, at: trial}, digests=(*self.digests, content))

    def eye(self, model: Model, rate: str) -> "Eye":
        from modalspice.analyses.eye.settings import Settings
        from modalspice.analyses.eye.through_model import eye_of_model

        settings = Settings(rate, groups=self.groups, **self._picked(_OF_EYES))
        return eye_of_model(model, settings, "native", 0)
