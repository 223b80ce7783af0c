"""A command as a user runs it, under a memory cap and a timeout."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil

CAP = 2**30
_TIMEOUT = 1200


def peak_memory():
    """This process's peak bytes. `getrusage` would give its parent's, where that is more."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _family(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def _memory(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.memory_info().rss
    return 0


def watched(options, folder, cap=CAP):
    """A command's JSON, its seconds, the cores it kept busy, and its processes' peak bytes."""
    start, before, peak = time.perf_counter(), os.times(), 0
    command = [sys.executable, "-m", "modalspice", *options, "--json"]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            peak = max(peak, sum(map(_memory, _family(process))))
            if peak > cap or time.perf_counter() - start > _TIMEOUT:
                for member in _family(process):
                    member.kill()
                raise RuntimeError(f"The check was stopped at {peak / 2**20:.0f} MiB.")
            time.sleep(0.05)
        facts = json.load(process.stdout)
    seconds, after = time.perf_counter() - start, os.times()
    busy = sum(after[2:4]) - sum(before[2:4])
    return facts, seconds, busy / seconds, peak
