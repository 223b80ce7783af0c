"""Progress as lines, for a program that runs modalspice."""

from modalspice.models import progress
from modalspice.report.progress import progress_bar


def solve():
    with progress_bar("Checking") as count:
        for share in (0.4, 0.401, 1.2):
            progress.report("Meshing", share)
        count(1, 4)
    progress.report("Too late", 0)


def test_each_change_is_one_line_on_stderr(monkeypatch, capsys):
    monkeypatch.setenv("MODALSPICE_PROGRESS", "lines")
    solve()
    stages = "Checking", "40% Meshing", "100% Meshing", "25% Checking"
    assert capsys.readouterr() == ("", "".join(f"progress: {stage}\n" for stage in stages))


def test_a_pipe_gets_none_unasked(monkeypatch, capsys):
    monkeypatch.delenv("MODALSPICE_PROGRESS", raising=False)
    solve()
    assert capsys.readouterr() == ("", "")
