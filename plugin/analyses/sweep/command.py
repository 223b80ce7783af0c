"""What `sweep` does on the command line."""

from dataclasses import asdict
from typing import Any

from modalspice.analyses.request import Request, option_value, tell
from modalspice.analyses.sweep.plan import StudyRequest
from modalspice.analyses.sweep.report import design_line, gaps, spread_table, verdict
from modalspice.analyses.sweep.run import run_study
from modalspice.models.errors import InputError
from modalspice.report.progress import progress_bar
from modalspice.spec.overrides import overrides


def _variation(text: str) -> tuple[str, object]:
    key, equals, values = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--vary {text[:60]!r}: write KEY=VALUES, as in --vary length=+-5%.")
    return key, values


def _limit(text: str) -> str:
    if not _has_limit(text):
        raise InputError(
            f"--limit {text[:60]!r} has no < or >. Put it in quotes, as in 'loss@100MHz < 3 dB'."
        )
    return text


def _has_limit(text: str) -> bool:
    return any(sign in text for sign in "<>≤≥")


def _min_yield(text: str, figures: list[str]) -> float:
    share = option_value("--min-yield", text, "")
    if share > 1:
        raise InputError(f"--min-yield {text}: give a share, as in 0.95 or 95%.")
    if not any(map(_has_limit, figures)):
        raise InputError("--min-yield needs a limit, as in --limit 'loss@100MHz < 3 dB'.")
    return share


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
        min_yield=None if min_yield is None else _min_yield(min_yield, figures),
        **given,
    )
    with progress_bar("Sampling") as progress:
        study, result = run_study(asked, progress)
    judged = verdict(result, asked.min_yield)
    details = {key.rstrip("_"): value for key, value in asdict(result).items()}
    resumed = f"{result.resumed:,} samples were kept from an earlier run." * bool(result.resumed)
    blocks = f"{study.name}: {design_line(study)}", resumed, spread_table(result), *gaps(result)
    tell(request.as_json, details, blocks, judged, table=result.file, report=result.report)
    troubled = result.errors or result.checks_failed or result.invalid == result.samples
    return judged.target.holds is not False and not troubled
