"""Appending, importing and verifying ticks, beside SQLite and DuckDB."""

import json
from functools import partial

from bench.harness import table
from bench.harness.process import agree, best
from bench.harness.workspace import Workspace
from bench.workloads import bond_ticks

SINGLE_EVENTS = 3000
HTTP_SECONDS = 2


def bulk(workspace: Workspace) -> None:
    driver = partial(bond_ticks.driver, workspace)
    count = bond_ticks.small_count(workspace)
    ledger = workspace.ledger(workspace.fresh("bulk"))
    database = workspace.fresh("bulk.sqlite")

    ours = driver("append", ledger.path, count)
    theirs = driver("sqlite-append", database, count)
    agree("events appended", ours.output, theirs.output)
    table.faster(f"Durable bulk append, {table.millions(count)} quotes", ours.seconds, "SQLite", theirs.seconds, 5)

    ours = best(3, lambda: ledger.run("verify", "--format", "json"))
    theirs = best(3, lambda: driver("sqlite-verify", database))
    agree("events verified", json.loads(ours.output)["position"], int(theirs.output))
    raw = best(3, lambda: driver("hash", ledger.log))
    note = f"; {ours.seconds / raw.seconds:.1f}x the time of raw BLAKE3 on one copy"
    table.faster("`verify` of both copies", ours.seconds, "SQLite", theirs.seconds, 10, note)

    our_bytes = sum(file.stat().st_size for file in ledger.path.rglob("*") if file.is_file())
    their_bytes = int(driver("sqlite-table-bytes", database).output)
    table.row(
        "Disk, both copies and caches",
        ours=f"{our_bytes / 1e6:.0f} MB",
        beside=f"SQLite's table without its index {their_bytes / 1e6:.0f} MB",
        ratio=f"{our_bytes / their_bytes:.2f}x",
        target="0.5x at most",
        met=our_bytes <= their_bytes / 2,
    )


def importing(workspace: Workspace) -> None:
    count = bond_ticks.small_count(workspace)
    duckdb = bond_ticks.in_duckdb(workspace)
    ours = workspace.new_ledger("imported").run("import", duckdb.csv, "--as", "quote", "--format", "json")
    agree("rows imported", json.loads(ours.output)["appended"], count)
    table.slower(f"`import` of a {table.millions(count)}-row CSV", ours.seconds, "DuckDB", duckdb.load_seconds, 2)


def single(workspace: Workspace) -> None:
    driver = partial(bond_ticks.driver, workspace)
    ours = best(3, lambda: driver("append-singly", workspace.fresh("single"), SINGLE_EVENTS))
    theirs = best(3, lambda: driver("sqlite-append-singly", workspace.fresh("single.sqlite"), SINGLE_EVENTS))
    agree("events appended", ours.output, theirs.output)
    table.faster(f"{SINGLE_EVENTS:,} durable single appends", ours.seconds, "SQLite", theirs.seconds, 1)

    lines = workspace.script("http/run.py", workspace.programs.binary, HTTP_SECONDS).output.splitlines()
    sqlite, one_client, many_clients = (float(line.split("events/s")[0].split()[-1]) for line in lines)
    # SQLite is given whichever of its two rates is better.
    sqlite = max(sqlite, SINGLE_EVENTS / theirs.seconds)
    http_row("1 client", one_client, sqlite, target=1)
    http_row("32 clients", many_clients, sqlite, target=5)


def http_row(clients: str, rate: float, sqlite_rate: float, target: float) -> None:
    ratio = rate / sqlite_rate
    table.row(
        f"Durable single appends over HTTP, {clients}",
        ours=f"{rate:,.0f}/s",
        beside=f"SQLite {sqlite_rate:,.0f}/s",
        ratio=f"{ratio:.1f}x as fast",
        target=f"{target:g}x",
        met=ratio >= target,
    )
