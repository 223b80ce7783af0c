"""The process that holds ngspice. This is the only module that imports PySpice."""

import ctypes
import logging
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from PySpice.Spice.NgSpice.Shared import NgSpiceShared

from modalspice.models.arrays import Array
from modalspice.ngspice.jobs import Job, Outcome
from modalspice.ngspice.serving import serve

_FIRST_KLU = 42  # the version that brought this solver
_KLU_PAYS = 4000  # G sources, as in 16 lossy conductors


class _Simulator(NgSpiceShared):  # type: ignore[misc]
    def __init__(self) -> None:
        self._messages: list[str] = []
        self._circuit: str | None = None
        super().__init__()
        self.exec_command("set num_threads=1")

    def send_char(self, message: str, ngspice_id: int) -> int:
        # PySpice takes notes and banners for errors. A run is judged by its vectors instead.
        self._error_in_stderr = self._error_in_stdout = False
        stream, _, text = message.partition(" ")
        if (stream == "stderr" or "error" in text.lower()) and len(self._messages) < 200:
            self._messages.append(text.strip())
            print(text.strip(), file=sys.stderr, flush=True)  # for the parent, should we crash
        return 0

    def _analyse(self, command: str) -> tuple[dict[str, Array], float]:
        start = time.process_time()
        self.exec_command(command)
        seconds = time.process_time() - start
        name = self.last_plot
        if name.startswith("noise") and len(self.plot_names) > 2:  # the spectra precede the totals
            name = self.plot_names[1]
        plot = {} if name == "const" else self.plot(None, name)
        # PySpice's public waveforms round frequencies and drop names; the raw data is exact.
        vectors = {name.lower(): vector._data for name, vector in plot.items()}
        self.destroy()
        return vectors, seconds

    def _with_solver(self, circuit: str) -> str:
        """Choose KLU for wide models, where it is faster. A circuit's own choice comes later."""
        if (self.ngspice_version or 0) < _FIRST_KLU or circuit.count("\nG") < _KLU_PAYS:
            return circuit
        return circuit.replace("\n", "\n.options klu\n", 1)

    def perform(self, job: Job) -> Outcome:
        iterations, is_transient = 0, job.analyses[-1].startswith("tran")
        try:
            if self._circuit not in (None, job.circuit):
                self.remove_circuit()
            self._messages = []
            if self._circuit != job.circuit:
                self.load_circuit(self._with_solver(job.circuit))
            for command in job.before:
                self.exec_command(command)
            results = [self._analyse(command) for command in job.analyses]
            if is_transient and results[-1][0]:
                iterations = int(self.exec_command("rusage traniter").rpartition("=")[2])
            for command in job.after:
                self.exec_command(command)
        except NameError as error:  # the class of all PySpice's complaints about ngspice
            self._messages.append(str(error))
            results = [({}, 0.0)] * len(job.analyses)
        vectors, seconds = zip(*results, strict=True)
        version = str(self.ngspice_version)
        outcome = Outcome(vectors, seconds, tuple(self._messages), version, iterations)
        # A second transient can crash on an O line, and a second run can hide a singular matrix.
        is_reusable = all(vectors) and not (is_transient or outcome.singular)
        self._circuit = job.circuit if is_reusable else ""
        return outcome


def _prepare_windows() -> None:
    """Let PySpice load an ngspice other than its own copy, which it expects on Windows."""
    library = Path(NgSpiceShared.LIBRARY_PATH.format())
    os.environ.setdefault("SPICE_LIB_DIR", str(library.parent.parent / "share" / "ngspice"))
    ctypes.CDLL(str(library))  # unlike cffi before 1.17, it finds the DLLs beside the library


def _start(folder: Path) -> Callable[[Job], Outcome]:
    logging.disable()
    # ngspice executes the first .spiceinit that it finds; this one hides the user's.
    (folder / ".spiceinit").write_text("* empty\n")
    os.environ["SPICE_USERINIT_DIR"] = str(folder)
    os.chdir(folder)
    try:
        if sys.platform == "win32":
            _prepare_windows()
        return _Simulator().perform
    except (OSError, AttributeError) as error:
        sys.exit(f"its library could not be loaded: {str(error).split('.  ')[0]}")


if __name__ == "__main__":
    serve(_start, renewable=True)
