"""The driver's generated market of 1,000 government bonds, ticking through the day."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bench.harness.process import Run, agree, run
from bench.harness.workspace import Ledger, Workspace

INDEX = "MTS-DE-PR"
BONDS = 1000
# A smaller run has fewer ticks a day and as many days, so its histories keep their publications and corrections.
FULL_TICKS_A_BOND_A_DAY = 500
SMALL_DAYS = 20
LARGE_DAYS = 200


@dataclass(frozen=True)
class History:
    ledger: Ledger
    ticks: int
    # The last day but one.
    yesterday: str


@dataclass(frozen=True)
class Histories:
    small: History
    large: History
    # The peak memory of each task so far run on the large one, in megabytes.
    peaks: dict[str, float]


@dataclass(frozen=True)
class DuckDbTicks:
    csv: Path
    database: Path
    load_seconds: float


def ticks_a_day(workspace: Workspace) -> int:
    return BONDS * workspace.scaled(FULL_TICKS_A_BOND_A_DAY)


def small_count(workspace: Workspace) -> int:
    return SMALL_DAYS * ticks_a_day(workspace)


def driver(workspace: Workspace, task: str, path: Path, count: int = 0) -> Run:
    return run(workspace.programs.driver, task, path, count, ticks_a_day(workspace))


def history(workspace: Workspace, days: int, peaks: dict[str, float]) -> History:
    ticks = days * ticks_a_day(workspace)

    def build(path: Path) -> None:
        peaks["appending and publishing it all"] = driver(workspace, "history", path, ticks).megabytes

    ledger = workspace.ledger(workspace.kept(f"history-{days}-days", build))
    levels = ledger.ask("levels", INDEX)["levels"]
    return History(ledger=ledger, ticks=ticks, yesterday=levels[-2]["date"])


@cache
def histories(workspace: Workspace) -> Histories:
    peaks: dict[str, float] = {}
    small = history(workspace, SMALL_DAYS, peaks={})
    large = history(workspace, LARGE_DAYS, peaks)
    return Histories(small=small, large=large, peaks=peaks)


@cache
def in_duckdb(workspace: Workspace) -> DuckDbTicks:
    """The ticks of the small history."""
    count = small_count(workspace)
    csv = workspace.kept("generated-ticks.csv", lambda path: driver(workspace, "csv", path, count))
    database = workspace.fresh("ticks.duckdb")
    loaded = json.loads(workspace.script("duckdb_ticks.py", "load", database, csv).output)
    agree("rows loaded", loaded["rows"], count)
    return DuckDbTicks(csv=csv, database=database, load_seconds=loaded["seconds"])
