"""Runs the examples' commands, and keeps what they answer."""

import html
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import NamedTuple

from catalogue import Example, files_in
from typer.testing import CliRunner

from modalspice.base.digests import digest, file_digest, release
from modalspice.cli import app
from modalspice.models.parallel import usable_cores
from modalspice.ngspice.locate import library_path
from modalspice.report.plotly_json import plotting_script

SCRIPT = "plotly.min.js"


class Answer(NamedTuple):
    """What a command `printed`, and the `report` that it wrote, if any, which needs `SCRIPT`."""

    printed: str
    report: str

    @property
    def sentences(self) -> list[str]:
        """The answer with which the report opens."""
        opening = self.report.partition("</section>")[0]
        found = re.findall(r'(?s)<p class="answer">(.*?)</p>', opening)
        return [html.unescape(sentence) for sentence in found]


def _run(command: str) -> tuple[int, str]:
    program, *words = shlex.split(command.replace("\\\n", " "), comments=True)
    if program == "./run":  # in this process, which saves a second of imports each time
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        return result.exit_code, result.output
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = os.environ | {"PATH": path, "NGSPICE_LIBRARY_PATH": library_path()}
    done = subprocess.run([program, *words], env=settings, capture_output=True, text=True)
    return done.returncode, done.stdout + (done.stderr if done.returncode else "")


def _keep_answer(folder: Path, command: str, kept: Path) -> None:
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as place, chdir(place):
        Path("examples").symlink_to(folder)
        code, printed = _run(command)
        pages = [page.read_text(encoding="utf-8") for page in sorted(Path().glob("out/*.html"))]
    if code != int("# exit code 1" in command):
        raise SystemExit(f"{command}\n{printed}\nThat example ended with exit code {code}.")
    inline, shared = f"<script>{plotting_script()}</script>", f'<script src="{SCRIPT}"></script>'
    report = pages[0].replace(inline, shared) if pages else ""
    kept.with_suffix(".part").write_text(json.dumps(Answer(printed, report)))
    kept.with_suffix(".part").replace(kept)
    print(f"{time.perf_counter() - start:5.1f} s ", command.partition("\\")[0], flush=True)


def answers_of(examples: Sequence[Example], folder: Path, store: Path) -> dict[str, Answer]:
    """Return each example's answer by name. Only those that the `store` lacks are run."""
    sources = [(name, file_digest(folder / name)) for name in files_in(folder)]
    state = digest(json.dumps([release(), sources]).encode())[:16]
    store.mkdir(parents=True, exist_ok=True)
    for path in store.iterdir():
        if not path.name.startswith(state):
            path.unlink()
    kept = {one: store / f"{state}-{digest(one.command.encode())[:16]}.json" for one in examples}
    due = {one.command: path for one, path in kept.items() if not path.exists()}
    with ProcessPoolExecutor(usable_cores()) as pool:
        list(pool.map(partial(_keep_answer, folder), due, due.values()))
    return {one.name: Answer(*json.loads(path.read_text())) for one, path in kept.items()}
