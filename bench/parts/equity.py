"""Ten years of a broad equity index and its total return, beside DuckDB."""

import json
import tempfile
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from bench.harness import table
from bench.harness.process import Run, agree, agree_closely, best
from bench.harness.workspace import Ledger, Workspace
from bench.workloads import equity
from bench.workloads.equity import BASE_DATE, LATE_DAY

QUICK_COMMANDS = {
    "`show 100`": ["show", "100"],
    "`status`": ["status"],
    "`indices`": ["indices"],
    "`levels` of one day": ["levels", "--from", str(LATE_DAY), "--to", str(LATE_DAY)],
}


@dataclass(frozen=True)
class DuckDbLoad:
    database: Path
    seconds: float
    rows: int


@dataclass(frozen=True)
class DuckDbIndex:
    seconds: float
    levels: dict[str, float]


@dataclass(frozen=True)
class DuckDbQueries:
    daily_chain: DuckDbIndex
    fixed_baskets: DuckDbIndex


@cache
def duckdb_load(workspace: Workspace) -> DuckDbLoad:
    database = workspace.fresh("equity.duckdb")
    loaded = json.loads(workspace.script("duckdb_equity.py", "load", database, equity.events(workspace)).output)
    return DuckDbLoad(database=database, seconds=loaded["seconds"], rows=loaded["rows"])


@cache
def duckdb_queries(workspace: Workspace) -> DuckDbQueries:
    calendars = workspace.new_ledger("equity-calendar")
    calendars.run("define", "--preset", "equity")
    [calendar] = calendars.ask("log", "--kind", "calendar")["events"]
    holidays = calendar["event"]["holidays"]
    database = duckdb_load(workspace).database
    answer = json.loads(workspace.script("duckdb_equity.py", "price-index", database, *holidays).output)
    return DuckDbQueries(
        daily_chain=DuckDbIndex(**answer["daily_chain"]),
        fixed_baskets=DuckDbIndex(**answer["fixed_baskets"]),
    )


def append(workspace: Workspace) -> None:
    ours = equity.appended(workspace).run
    theirs = duckdb_load(workspace)
    agree("events appended", json.loads(ours.output)["appended"], theirs.rows)
    work = f"`append` of {equity.members(workspace):,} equities over 10 years, {table.millions(theirs.rows)} events"
    table.slower(work, ours.seconds, "DuckDB", theirs.seconds, 2)
    table.row("Its peak memory", ours=f"{ours.megabytes:.0f} MB", target="256 MB at most", met=ours.megabytes <= 256)


def levels(workspace: Workspace) -> None:
    source = equity.appended(workspace).ledger
    question = ["levels", "--view", "recomputed", "--format", "json"]
    ours = best(3, lambda: workspace.copy_of(source, "equity-recomputed").run(*question))
    theirs = duckdb_queries(workspace)

    price_index = {
        level["date"]: float(level["level"])
        for level in json.loads(ours.output)["levels"]
        if level["index"] == "EQUITY-PR" and level["date"] != BASE_DATE.isoformat()
    }
    for query in (theirs.daily_chain, theirs.fixed_baskets):
        agree("the days with a level", list(price_index), list(query.levels))
        for day, level in price_index.items():
            agree_closely(f"the price index on {day}", level, query.levels[day])

    work = "Equity price and total-return indices, recomputed from the base date"
    note = f"; {ours.seconds / theirs.fixed_baskets.seconds:.1f}x if it may assume no change between reviews"
    table.slower(work, ours.seconds, "DuckDB's price index", theirs.daily_chain.seconds, 1, note)


def publish_and_audit(workspace: Workspace) -> None:
    published = equity.published(workspace)
    theirs = duckdb_queries(workspace).daily_chain
    work = "`publish` of the equity indices' whole history"
    table.slower(work, published.run.seconds, "DuckDB's price index", theirs.seconds, 2)

    audited = best(3, lambda: published.ledger.run("audit", "--format", "json"))
    days = len(theirs.levels) + 1
    agree("publications audited", json.loads(audited.output)["publications"], 2 * days)
    table.slower("`audit` of it", audited.seconds, "DuckDB's price index", theirs.seconds, 2)


def one_day(workspace: Workspace) -> None:
    ledger = equity.published(workspace).ledger
    report = best(3, lambda: ledger.run("report", "EQUITY-TR", "--at", LATE_DAY))
    table.within("`report` of one late day of an equity index", report.seconds, 1)

    audited = best(3, lambda: ledger.run("audit", "--from", LATE_DAY, "--to", LATE_DAY, "--format", "json"))
    agree("publications audited", json.loads(audited.output)["publications"], 2)
    verified = best(3, lambda: ledger.run("verify"))
    table.slower("`audit` of that day", audited.seconds, "`verify`", verified.seconds, 2)

    with tempfile.TemporaryDirectory() as folder:
        workbook = ledger.run("report", "EQUITY-TR", "--at", LATE_DAY, "--output", f"{folder}/day.xlsx")
        table.measured("The workbook of that day", time_and_memory(workbook))
        tables = ledger.run("export", f"{folder}/tables", "--tables")
        table.measured("`export --tables` of the equity ledger", time_and_memory(tables))


def time_and_memory(done: Run) -> str:
    return f"{table.duration(done.seconds)}, {done.megabytes:.0f} MB"


def run_quick_commands(ledger: Ledger) -> dict[str, Run]:
    return {name: best(9, partial(ledger.run, *command)) for name, command in QUICK_COMMANDS.items()}


def quick_commands(workspace: Workspace) -> None:
    usual = run_quick_commands(equity.published(workspace).ledger)
    for name, done in usual.items():
        table.row(
            f"{name} on the equity ledger",
            ours=time_and_memory(done),
            target="50 ms and 40 MB at most",
            met=done.seconds <= 0.05 and done.megabytes <= 40,
        )

    tenfold = run_quick_commands(equity.published_with_ten_times_the_actions(workspace))
    for name, done in tenfold.items():
        time_ratio = done.seconds / usual[name].seconds
        memory_ratio = done.megabytes / usual[name].megabytes
        table.row(
            f"{name} with ten times the corporate actions",
            ours=time_and_memory(done),
            beside=f"with the usual number {time_and_memory(usual[name])}",
            ratio=f"{time_ratio:.1f}x the time, {memory_ratio:.1f}x the memory",
            target="2x at most",
            met=time_ratio <= 2 and memory_ratio <= 2,
        )
