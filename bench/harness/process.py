"""Runs one process and measures it."""

import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# A task is not repeated once its runs have taken this long: noise matters little to one so slow.
REPEAT_SECONDS = 10


class Failure(Exception):
    """A command failed, or an answer is wrong. It ends one part of the benchmark."""


@dataclass(frozen=True)
class Run:
    seconds: float
    processor_seconds: float
    # The peak of resident memory.
    megabytes: float
    # Through read calls, whether from the disk or the page cache. Mapped files are not counted.
    bytes_read: int
    output: str


def bytes_read_so_far() -> int:
    """By this process and the children that it has waited for."""
    counters = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counters["rchar"])


def run(*command: object, cores: int | None = None, folder: Path | None = None) -> Run:
    words = [str(word) for word in command]
    if cores is not None:
        allowed = sorted(os.sched_getaffinity(0))[:cores]
        words = ["taskset", "--cpu-list", ",".join(map(str, allowed)), *words]
    with (
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
        tempfile.NamedTemporaryFile("r") as kilobytes,
    ):
        # A child's peak memory starts at the size of its parent. GNU time is a far smaller parent than Python.
        measured = ["time", "--quiet", "--format=%M", f"--output={kilobytes.name}", *words]
        read_before = bytes_read_so_far()
        start = time.perf_counter()
        process = subprocess.Popen(measured, stdout=output, stderr=errors, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        bytes_read = bytes_read_so_far() - read_before
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            said = errors.read(2000) + output.read(2000)
            raise Failure(f"exit code {process.returncode} from {shlex.join(words)}\n{said}")
        return Run(
            seconds=seconds,
            processor_seconds=usage.ru_utime + usage.ru_stime,
            megabytes=int(kilobytes.read()) / 1024,
            bytes_read=bytes_read,
            output=output.read(),
        )


def best(times: int, once: Callable[[], Run]) -> Run:
    """The quickest of up to so many runs."""
    runs = [once()]
    while len(runs) < times and sum(it.seconds for it in runs) < REPEAT_SECONDS:
        runs.append(once())
    return min(runs, key=lambda it: it.seconds)


def agree(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise Failure(f"the answers differ: {what}: {ours!r:.200} and {theirs!r:.200}")


def agree_closely(what: str, ours: float, theirs: float) -> None:
    """For a peer that calculates in floating point."""
    if not abs(ours - theirs) <= 1e-9 * abs(theirs):
        raise Failure(f"the answers differ: {what}: {ours} and {theirs}")
