"""The finished samples of a run, kept on disk so that it can resume and memory stays flat.

It is an SQLite file, which survives a kill at any moment and which only one run can hold.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path

from modalspice.analyses.sweep.sample import ERROR, FAIL, SampleRow
from modalspice.models.errors import InputError


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def __len__(self) -> int:
        return self._database.execute("SELECT count(*) FROM samples").fetchone()[0]

    def __contains__(self, number: int) -> bool:
        found = self._database.execute("SELECT 1 FROM samples WHERE number = ?", (number,))
        return found.fetchone() is not None

    def add(self, number: int, row: SampleRow) -> None:
        text = json.dumps([row.status, row.values, row.check, row.check_error, row.note])
        self._database.execute("INSERT INTO samples VALUES (?, ?)", (number, text))

    def __iter__(self) -> Iterator[tuple[int, SampleRow]]:
        for number, text in self._database.execute("SELECT * FROM samples ORDER BY number"):
            status, values, *rest = json.loads(text)
            yield number, SampleRow(status, tuple(values), *rest)


def _claim(database: sqlite3.Connection, identity: Mapping[str, str], restart: bool) -> str:
    """Takes the file for this study. Returns what changed, if its rows belong to another."""
    for setting in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
        database.execute(f"PRAGMA {setting}")
    with database:
        database.execute("BEGIN EXCLUSIVE")
        database.execute("CREATE TABLE IF NOT EXISTS study (part TEXT PRIMARY KEY, digest TEXT)")
        database.execute(
            "CREATE TABLE IF NOT EXISTS samples (number INTEGER PRIMARY KEY, row TEXT)"
        )
        if restart:
            database.execute("DELETE FROM samples")
        earlier = dict(database.execute("SELECT * FROM study").fetchall())
        changed = [part for part, digest in identity.items() if earlier.get(part) != digest]
        if changed and len(Journal(database)):
            return changed[0]
        # These may have been the machine's fault, so they get another chance.
        for pattern in (f'["{ERROR}"%', f'%], "{FAIL}", null, %'):  # or a check with no result
            database.execute("DELETE FROM samples WHERE row LIKE ?", (pattern,))
        database.executemany("REPLACE INTO study VALUES (?, ?)", identity.items())
    return ""


def _explained(error: sqlite3.Error, output: Path, path: Path) -> InputError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return InputError(f"Another run is writing {output}. Wait for it, or choose another -o.")
    if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
        return InputError(f"{path} is damaged, or is not a study's. Remove it to start again.")
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return InputError(
            f"Cannot write {path}: {error}. Is the disk full? Make room, and run this again."
        )
    return InputError(f"Cannot write {path}: {error}. Is the folder read-only? Choose another -o.")


@contextlib.contextmanager
def journal_for(output: Path, identity: Mapping[str, str], restart: bool) -> Iterator[Journal]:
    """Open the output's journal, and remove it if the block succeeds or it stays empty."""
    path = output.with_name(f"{output.name}.partial")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}. Choose another -o.") from None
    spent = False
    try:
        database = sqlite3.connect(path.absolute(), timeout=0.2, isolation_level=None)
        with contextlib.closing(database):
            if changed := _claim(database, identity, restart):
                raise InputError(
                    f"{path} holds an unfinished run, but {changed} has changed since. Add "
                    "--restart to discard it, or choose another -o."
                )
            journal = Journal(database)
            try:
                yield journal
                spent = True
            finally:
                spent = spent or not len(journal)
    except sqlite3.Error as error:
        raise _explained(error, output, path) from None
    finally:
        if spent:
            with contextlib.suppress(OSError):
                path.unlink()
