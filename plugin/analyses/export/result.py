"""What an export did."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from modalspice.models.shown import Shown

Status = Literal["built", "unchanged", "failed", "kept", "removed"]


class ModelOutcome(NamedTuple):
    """What became of one model. `name` is None if its source could not be read."""

    status: Status
    name: str | None
    source: Path
    message: str = ""
    exit_code: int = 0
    report: Path | None = None
    assumptions: Sequence[str] = ()
    target_met: bool | None = None


@dataclass(frozen=True)
class Export(Shown):
    """An export into `folder`: each model's outcome, and the reason for each file passed over."""

    page_writer = "analyses.export.page:page_of_export"

    folder: Path
    outcomes: tuple[ModelOutcome, ...]
    passed_over: dict[Path, str]

    @property
    def passed(self) -> bool:
        """Whether no source failed."""
        return not self.exit_code

    @property
    def assumptions(self) -> list[str]:
        """Those of each model that was built or is unchanged, after its name."""
        return [f"{one.name}: {said}" for one in self.outcomes for said in one.assumptions]

    @property
    def exit_code(self) -> int:
        """The highest exit code that `check` would give for any source."""
        return max((outcome.exit_code for outcome in self.outcomes), default=0)
