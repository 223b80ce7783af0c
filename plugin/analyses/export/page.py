"""A library's index, and the page of what one export did."""

import posixpath
from typing import Any

from modalspice.analyses.export.folder import INDEX
from modalspice.analyses.export.result import Export
from modalspice.models.model import Finding
from modalspice.models.words import counted, listed
from modalspice.report.page import page
from modalspice.report.sections import Section
from modalspice.report.templating import render
from modalspice.report.verdict import NO_TARGET, Verdict


def index_page(content: dict[str, Any], reasons: dict[str, str]) -> str:
    """Show the manifest's content, with the sources named from their common folder."""
    sources = [entry["source"] for entry in (*content["models"], *content["failures"])]
    folders = [source.split("/")[:-1] for source in (*sources, *content["passed_over"])]
    common = len(posixpath.commonprefix(folders))

    def short(source: str) -> str:
        return "/".join(source.split("/")[common:])

    return render("export/index.html", content, reasons=reasons, short=short)


def page_of_export(result: Export) -> str:
    outcomes = result.outcomes
    rows = ([one.name or "", one.status, str(one.source), one.message] for one in outcomes)
    text = f"{result.folder / INDEX} leads to each model's report."
    table = Section("Models", text, table=[["Model", "Status", "Source", "Why"], *rows])
    failed = sum(one.status == "failed" for one in outcomes)
    said = f"{counted(failed, 'source')} failed." if failed else "Every model passed its check."
    met = {str(one.name): one.target_met for one in outcomes if one.target_met is not None}
    missed = [name for name in met if not met[name]]
    target = Finding(not missed, f"Missed by {listed(missed)}." if missed else "All are met.")
    verdict = Verdict(Finding(result.passed, said), target if met else NO_TARGET)
    return page(f"The library {result.folder}", [], [table], verdict)
