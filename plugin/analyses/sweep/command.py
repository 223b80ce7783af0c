"""What `sweep` does on the command line."""

from dataclasses import fields
from typing import Any

from modalspice.analyses.request import Request, tell
from modalspice.analyses.sweep.plan import StudyRequest
from modalspice.analyses.sweep.report import answer, design_line, gaps, spread_table, verdict
from modalspice.analyses.sweep.run import has_limit, min_yield_of, run_study
from modalspice.models.errors import InputError
from modalspice.report.progress import progress_bar
from modalspice.report.terminal import details
from modalspice.spec.overrides import overrides


def _variation(text: str) -> tuple[str, object]:
    key, equals, values = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--vary {text[:60]!r}: write KEY=VALUES, as in --vary length=+-5%.")
    return key, values


def _limit(text: str) -> str:
    if not has_limit(text):
        raise InputError(
            f"--limit {text[:60]!r} has no < or >. Put it in quotes, as in 'loss@100MHz < 3 dB'."
        )
    return text


def sweep(request: Request, min_yield: str | None, check: bool, every: int, **given: Any) -> bool:
    """Run a study. Return False on an unsolved sample, a failed check or a low yield."""
    figures = [*given.pop("figures"), *map(_limit, given.pop("limits"))]
    asked = StudyRequest(
        source=request.source,
        vary=[*map(_variation, given.pop("vary"))],
        figures=figures,
        keys=[*request.spec_keys.items()],
        model=request.model,
        check=every or int(check),
        options=overrides(given.pop("options")),
        min_yield=min_yield_of(min_yield, figures),
        **given,
    )
    with progress_bar("Sampling") as progress:
        study, result = run_study(asked, progress)
    keys = (one.name for one in fields(result) if one.name not in ("study", "tally"))
    facts = {key.rstrip("_"): getattr(result, key) for key in keys}
    resumed = f"{result.resumed:,} samples were kept from an earlier run." * bool(result.resumed)
    table = spread_table(result)
    more = *((table,) if len(study.figures) > 1 else details(table)), *details(design_line(study))
    blocks = *answer(result), *gaps(result), *more, resumed
    tell(request.as_json, facts, blocks, verdict(result), table=result.file, report=result.report)
    troubled = result.errors or result.checks_failed or result.invalid == result.samples
    return result.target_met is not False and not troubled
