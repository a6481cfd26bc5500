#!/usr/bin/env python3
"""Runs index-ledger and its peers on the same generated work, checks that the answers agree, and prints ratios.

Needs SQLite's and QuantLib's libraries (libsqlite3-dev and libquantlib0-dev on Debian), g++, wrk, DuckDB (pip
install duckdb) and about 10 GB of disk.
"""

import argparse
import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
INDEX = "MTS-DE-PR"
SINGLE_EVENTS = 3000


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def run(*command: object, cores: int | None = None) -> Run:
    """One process: its time on the clock, its peak resident memory, and what it printed."""
    pinned = [] if cores is None else ["taskset", "--cpu-list", f"0-{cores - 1}"]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([*pinned, *map(str, command)], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        output.seek(0)
        if status:
            raise SystemExit(f"failed: {' '.join(map(str, command))}\n{output.read(2000)}")
        return Run(seconds, usage.ru_maxrss / 1024, output.read(4 << 20))


def best(times: int, once: Callable[[], Run]) -> Run:
    return min((once() for _ in range(times)), key=lambda it: it.seconds)


def driver(task: str, path: Path, count: int) -> Run:
    return run(RELEASE / "index-ledger-bench", task, path, count)


def cli(ledger: Path, *arguments: object, cores: int | None = None) -> Run:
    return run(RELEASE / "index-ledger", "--ledger", ledger, *arguments, cores=cores)


def agree(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"the answers differ: {what}")


def row(work: str, ours: str, beside: str, ratio: str, target: str, met: bool) -> None:
    print(f"| {work} | {ours} | {beside} | {ratio} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def shown(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"


def faster(work: str, ours: float, peer: str, theirs: float, target: float, note: str = "") -> None:
    ratio = theirs / ours
    row(work, shown(ours), f"{peer} {shown(theirs)}", f"{ratio:.1f}x as fast{note}", f"{target:g}x", ratio >= target)


def slower(work: str, ours: float, beside: str, theirs: float, limit: float) -> None:
    ratio = ours / theirs
    row(work, shown(ours), f"{beside} {shown(theirs)}", f"{ratio:.1f}x the time", f"{limit:g}x at most", ratio <= limit)


def size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


class Benchmark:
    def __init__(self, scratch: Path, small: int) -> None:
        self.scratch, self.small, self.large = scratch, small, 10 * small
        self.peaks: dict[str, float] = {}

    def count(self, events: int) -> str:
        return f"{events / 1e6:g} M"

    def fresh(self, name: str) -> Path:
        for path in self.scratch.glob(f"{name}*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        return self.scratch / name

    @cached_property
    def histories(self) -> tuple[Path, Path]:
        small, large = self.scratch / "history-small", self.scratch / "history-large"
        for path, events in ((small, self.small), (large, self.large)):
            if not path.exists():
                self.peaks["appending and publishing it all"] = driver("history", path, events).megabytes
        return small, large

    @cached_property
    def duckdb(self) -> tuple[Path, Path, float]:
        file, database = self.fresh("ticks.csv"), self.fresh("ticks.duckdb")
        driver("csv", file, self.small)
        loaded = json.loads(run(sys.executable, ROOT / "bench/duckdb_side.py", "load", database, file).output)
        agree("rows loaded", loaded["rows"], self.small)
        return file, database, loaded["seconds"]

    def last_days(self, ledger: Path) -> list[str]:
        return [it["date"] for it in json.loads(cli(ledger, "levels", INDEX, "--format", "json").output)["levels"]][-2:]

    def bulk(self) -> None:
        ledger, table = self.fresh("bulk"), self.fresh("table.sqlite")
        ours, theirs = driver("append", ledger, self.small), driver("sqlite-append", table, self.small)
        agree("events appended", ours.output, theirs.output)
        faster(f"Durable bulk append, {self.count(self.small)} quotes", ours.seconds, "SQLite", theirs.seconds, 5)

        ours = best(3, lambda: cli(ledger, "verify", "--format", "json"))
        theirs = best(3, lambda: driver("sqlite-verify", table, 0))
        agree("events verified", json.loads(ours.output)["position"], int(theirs.output))
        raw = best(3, lambda: driver("hash", ledger / "mirror", 0))
        note = f"; {ours.seconds / raw.seconds:.1f}x the time of raw BLAKE3 on one copy"
        faster("`verify` of both copies", ours.seconds, "SQLite", theirs.seconds, 10, note)

        we, they = size(ledger) / 1e6, int(driver("sqlite-table-bytes", table, 0).output) / 1e6
        beside = f"SQLite's table without its index {they:.0f} MB"
        row("Disk, both copies and caches", f"{we:.0f} MB", beside, f"{we / they:.2f}x", "0.5x at most", we <= they / 2)

    def importing(self) -> None:
        file, _, theirs = self.duckdb
        ledger = self.fresh("imported")
        cli(ledger, "init")
        ours = cli(ledger, "import", file, "--as", "quote", "--format", "json")
        agree("rows imported", json.loads(ours.output)["appended"], self.small)
        slower(f"`import` of a {self.count(self.small)}-row CSV", ours.seconds, "DuckDB", theirs, 2)

    def single(self) -> None:
        ours = best(3, lambda: driver("append-singly", self.fresh("single"), SINGLE_EVENTS))
        theirs = best(3, lambda: driver("sqlite-append-singly", self.fresh("single"), SINGLE_EVENTS))
        agree("events appended", ours.output, theirs.output)
        faster(f"{SINGLE_EVENTS:,} durable single appends", ours.seconds, "SQLite", theirs.seconds, 1)
        lines = run(sys.executable, ROOT / "bench/http/run.py", RELEASE / "index-ledger", 2).output.splitlines()
        sqlite, *rates = (float(line.split("events/s")[0].split()[-1]) for line in lines)
        # SQLite is given whichever of its two rates is better.
        sqlite = max(sqlite, SINGLE_EVENTS / theirs.seconds)
        for clients, rate, target in zip(("1 client", "32 clients"), rates, (1, 5), strict=True):
            work, ratio = f"Durable single appends over HTTP, {clients}", rate / sqlite
            row(
                work,
                f"{rate:,.0f}/s",
                f"SQLite {sqlite:,.0f}/s",
                f"{ratio:.1f}x as fast",
                f"{target}x",
                ratio >= target,
            )

    def state(self) -> None:
        times = []
        for ledger in self.histories:
            day = self.last_days(ledger)[0]
            question = ["state", INDEX, "--at", f"{day}T12:00:00Z", "--known-at", f"{day}T12:00:00.5Z"]
            ours = best(9, lambda: cli(ledger, *question, "--format", "csv"))  # noqa: B023
            times.append(ours.seconds)
            if len(times) == 1:
                side = [ROOT / "bench/duckdb_side.py", "as-of", self.duckdb[1], f"{day} 12:00:00", f"{day} 12:00:00.5"]
                theirs = json.loads(run(sys.executable, *side).output)
                prices = {it["isin"]: float(it["price"]) for it in csv.DictReader(io.StringIO(ours.output))}
                agree("the bonds' prices", prices, theirs["bids"])
                note = f"; {theirs['unbounded_seconds'] / ours.seconds:.1f}x if it may not assume a day's window"
                faster("`state` of 1,000 bonds, as known earlier", ours.seconds, "DuckDB", theirs["seconds"], 1, note)
        slower(f"The same at {self.count(self.large)} events", times[1], f"at {self.count(self.small)}", times[0], 2)

    def audit(self) -> None:
        small, large = self.histories
        tenth, whole = best(3, lambda: cli(small, "audit")), best(2, lambda: cli(large, "audit"))
        alone = best(2, lambda: cli(large, "audit", cores=1))
        agree("the audits", whole.output, alone.output)
        self.peaks["audit"] = whole.megabytes
        slower(f"`audit` of {self.count(self.large)} events", whole.seconds, "a tenth of it", tenth.seconds, 12)
        faster("The same on two cores", whole.seconds, "one core", alone.seconds, 1.7)

    def impact(self) -> None:
        times = []
        for ledger in self.histories:
            day = self.last_days(ledger)[0]
            last = ["log", "--kind", "quote", "--from", day, "--to", day, "--last", 1, "--format", "json"]
            [tick] = json.loads(cli(ledger, *last).output)["events"]
            sides = [f"--{side}={float(tick['event'][side]) + 1:.3f}" for side in ("bid", "offer")]
            cli(ledger, "correct", "--seq", tick["seq"], *sides, "--reason", "generated")
            impact = best(9, lambda: cli(ledger, "impact", "--format", "json"))  # noqa: B023
            agree("the indices moved", len(json.loads(impact.output)["indices"]), 2)
            times.append(impact.seconds)
        slower("`impact` of a correction to yesterday", times[1], "with a tenth of the history", times[0], 2)

    def memory(self) -> None:
        ledger = self.histories[1]
        day, export = self.last_days(ledger)[0], self.fresh("export")
        series = json.loads(cli(ledger, "series", "--format", "json").output)["series"][0]["series"]
        commands: list[list[object]] = [
            ["levels", "--view", "recomputed"],
            ["levels", INDEX, "--from", day, "--every", "30s"],
            ["explain", INDEX, "--at", day],
            ["replay", day],
            ["series", series],
            ["log", "--series", series, "--limit", 200_000],
            ["status"],
            ["report", INDEX, "--from", day, "--to", day, "--format", "json"],
            ["verify"],
            ["repair"],
            ["export", export],
        ]
        for command in commands:
            done = cli(ledger, *command)
            self.peaks[" ".join(map(str, command[:1] + [it for it in command if it == "--every"]))] = done.megabytes
            print(f"{command}: {shown(done.seconds)}, {done.megabytes:.0f} MB", file=sys.stderr)
        self.peaks["audit of the export"] = cli(export, "audit").megabytes
        work, peak = max(self.peaks.items(), key=lambda it: it[1])
        title = f"Peak memory of {len(self.peaks)} tasks at {self.count(self.large)} events"
        row(title, f"{peak:.0f} MB ({work})", "", "", "512 MB at most", peak <= 512)

    def quantlib(self) -> None:
        bonds = run(ROOT / "bench/bonds/run.sh").output.split()
        ours, theirs = (float(bonds[bonds.index(name) + 1]) for name in ("index-ledger", "QuantLib"))
        work, ratio = "Accrued, yield, duration and convexity, a bond-day", theirs / ours
        row(work, f"{ours:.2f} µs", f"QuantLib {theirs:.0f} µs", f"{ratio:.0f}x as fast", "20x", ratio >= 20)
        swaps_report = run(sys.executable, ROOT / "bench/swaps/run.py", RELEASE / "index-ledger").output
        swaps = swaps_report.splitlines()[-1].split()
        ours, theirs = (float(swaps[swaps.index(name) + 1]) for name in ("index-ledger", "QuantLib"))
        faster("45 swap indices over 16 years", ours, "QuantLib", theirs, 20)


PARTS = ["bulk", "importing", "single", "state", "quantlib", "audit", "impact", "memory"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--millions", type=int, default=10, help="the smaller size; the larger is ten times that")
    parser.add_argument("--keep", type=Path, help="a folder to work in and keep, so that its histories serve again")
    arguments = parser.parse_args()
    packages = ["-p", "index-ledger", "-p", "index-ledger-bench", "--features", "peers"]
    subprocess.run(["cargo", "build", "--quiet", "--release", "--locked", *packages], cwd=ROOT, check=True)
    print("| Work | index-ledger | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=RELEASE.parent) as temporary:
        scratch = arguments.keep or Path(temporary)
        scratch.mkdir(exist_ok=True)
        benchmark = Benchmark(scratch, arguments.millions * 1_000_000)
        for part in arguments.only:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
