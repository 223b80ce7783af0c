"""Answers, tables and verdicts in the terminal."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from modalspice.checking.result import Check
from modalspice.models.account import so_far, warned_so_far
from modalspice.models.errors import printable
from modalspice.models.model import Finding, Result
from modalspice.models.words import counted
from modalspice.report.tables import criterion_cells, result_tables
from modalspice.report.verbosity import verbose
from modalspice.report.verdict import Verdict, verdict_of

if TYPE_CHECKING:  # rich takes longer to import than a small model takes to build
    from rich.console import Console

Block = str | Sequence[Sequence[str]]

_COLOURS = {"ok": "green", "FAIL": "bold red"}


def _console() -> Console:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200  # a log has no right edge
    return console


def _show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich import box, table, text

    shown = table.Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        shown.add_row(*(text.Text(printable(cell), _COLOURS.get(cell, "")) for cell in row))
    _console().print("", shown, "")


def show(*blocks: Block) -> None:
    """Print lines of text, and tables whose first row is their header. Skip what is empty."""
    for block in filter(None, blocks):
        if isinstance(block, str):
            print(printable(block))
        elif len(block) > 1:
            _show_table(block[0], block[1:])


def details(*blocks: Block) -> tuple[Block, ...]:
    """Return blocks that are worth showing only under --verbose, or else none."""
    return blocks if verbose.get() else ()


def _show_line(label: str, finding: Finding) -> None:
    if finding.holds is None or not sys.stdout.isatty():
        print(label, end=" ")
    else:
        _console().print(label, style=_COLOURS["ok" if finding.holds else "FAIL"], end=" ")
    print(printable(finding.text))


def show_findings(findings: Sequence[Finding]) -> None:
    """Print each on a line of its own, with its first word in green or red."""
    for finding in findings:
        word, _, rest = finding.text.partition(" ")
        _show_line(word, Finding(finding.holds, rest))


def show_assumptions(otherwise: str = "") -> None:
    """Print the account so far. Warnings that stand on the same screen are only counted."""
    sentences = so_far()
    if sys.stdout.isatty() and sys.stderr.isatty() and (warned := warned_so_far()):
        sentences = [said for said in sentences if not any(w.endswith(said) for w in warned)]
        sentences.append(f"See the {counted(len(warned), 'warning')} above.")
    for k, sentence in enumerate(filter(None, sentences or [otherwise])):
        print("Assumed:" if k == 0 else " " * len("Assumed:"), printable(sentence))


def show_verdict(verdict: Verdict) -> None:
    show_assumptions("Nothing beyond the source.")
    _show_line("Model:  ", verdict.model)
    _show_line("Target: ", verdict.target)


def show_answer(answer: Sequence[str], results: Sequence[Result]) -> None:
    """Print a model's answer and its results. The minor ones, and those that are none, wait."""
    shown = [one for one in results if verbose.get() or not (one.minor or one.value is None)]
    show(*answer, *result_tables(shown))


def show_check(check: Check, files: str) -> None:
    """Print the verdict, after the table of criteria if one failed or it was asked for."""
    rows = [[*criterion_cells(row), "ok" if row.passed else "FAIL"] for row in check.rows]
    table = [["Criterion", "Error", "Limit", ""], *rows]
    show(
        *(details(table) if check.passed else [table]),
        *(f"{row.name}: {row.where}" for row in check.rows if not row.passed),
    )
    show_verdict(verdict := verdict_of(check))
    word = "PASSED" if verdict.green else "TARGET MISSED" if check.passed else "FAILED"
    _show_line(f"{word} ", Finding(verdict.green, files))
