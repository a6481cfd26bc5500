#!/usr/bin/env python3
"""Durable single-event appends over HTTP, beside SQLite with a commit each.

Usage: bench/http/run.py BINARY [SECONDS]. It needs wrk, and works in a folder under the current one.
"""

import hashlib
import json
import re
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 3
BONDS = 1000


def sqlite_rate(folder: Path, seconds: int) -> float:
    """A hash-chained row an event, with the unique key that makes a retry safe."""
    database = sqlite3.connect(folder / "events.db", isolation_level=None)
    database.executescript(
        "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;"
        "CREATE TABLE events(seq INTEGER PRIMARY KEY, series, at, bid, offer, hash, UNIQUE(series, at))"
    )
    count, previous, start = 0, b"", time.monotonic()
    while time.monotonic() - start < seconds:
        row = (f"BOND{count % BONDS}", count, "99.98", "100.02")
        previous = hashlib.sha256(previous + repr(row).encode()).digest()
        database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", (*row, previous))
        count += 1
    elapsed = time.monotonic() - start
    database.close()
    return count / elapsed


def ledger_rate(binary: Path, folder: Path, seconds: int, clients: int) -> float:
    def run(*arguments: str) -> str:
        command = [str(binary), "--ledger", "ledger", *arguments]
        return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout

    run("init")
    token = run("token", "add", "feed", "--role", "writer", "--tokens", "tokens.json").strip()
    serve = [
        str(binary),
        "--ledger",
        "ledger",
        "serve",
        "--listen",
        "0",
        "--write",
        "--tokens",
        "tokens.json",
    ]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            url = server.stdout.readline().split()[-1] + "/api/v1/events"
            script = str(Path(__file__).with_name("ticks.lua"))
            load = [
                "wrk",
                "-t1",
                f"-c{clients}",
                f"-d{seconds}s",
                "-s",
                script,
                "-H",
                f"Authorization: Bearer {token}",
            ]
            report = subprocess.run([*load, url], check=True, capture_output=True, text=True).stdout
        finally:
            server.terminate()
    figures = re.search(r"(\d+) requests in.*Requests/sec:\s*([\d.]+)", report, re.DOTALL)
    if figures is None or "Non-2xx" in report or "Socket errors" in report:
        sys.exit(report)
    # Requests in flight when wrk stopped are recorded, but not counted.
    answered, recorded = (
        int(figures[1]),
        json.loads(run("verify", "--format", "json"))["position"],
    )
    if not answered <= recorded <= answered + clients:
        sys.exit(f"{answered} appends were acknowledged, and {recorded} are recorded")
    return float(figures[2])


def main() -> None:
    binary, seconds = (
        Path(sys.argv[1]).resolve(),
        int(sys.argv[2]) if len(sys.argv) > 2 else 5,
    )
    rates: dict[int, list[float]] = {0: [], 1: [], 32: []}
    for _ in range(ROUNDS):
        for clients, measured in rates.items():
            with tempfile.TemporaryDirectory(dir=".") as name:
                folder = Path(name).resolve()
                measured.append(
                    ledger_rate(binary, folder, seconds, clients) if clients else sqlite_rate(folder, seconds)
                )
    for clients, measured in rates.items():
        rate, label = (
            statistics.median(measured),
            f"HTTP, {clients} at once" if clients else "SQLite, in process",
        )
        ratio = rate / statistics.median(rates[0])
        print(f"{label:20} {rate:8.0f} events/s  {ratio:5.2f}x  (from {min(measured):.0f} to {max(measured):.0f})")


if __name__ == "__main__":
    main()
