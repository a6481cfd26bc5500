#!/usr/bin/env python3
"""Times 45 swap indices over 16 years of generated rates, beside QuantLib, and checks that the levels agree.

Needs g++ and QuantLib's C++ library (libquantlib0-dev on Debian).
"""

import argparse
import csv
import datetime
import json
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

DEPOSIT_MONTHS = [1, 2, 3, 6, 12]
SWAP_YEARS = [*range(2, 16), 20, 25, 30]
FIRST, LAST = datetime.date(2001, 1, 2), datetime.date(2016, 12, 30)
TOLERANCE = 1e-6


def generated_rates() -> Iterator[tuple[str, list[str]]]:
    """Each weekday's deposit and swap rates, from a level and a slope that wander and revert."""
    dice = random.Random(5)
    level, slope = 5.0, -1.0
    for offset in range((LAST - FIRST).days + 1):
        day = FIRST + datetime.timedelta(offset)
        if day.weekday() < 5:
            level += 0.002 * (4.5 - level) + dice.gauss(0, 0.05)
            slope += 0.002 * (-1.5 - slope) + dice.gauss(0, 0.04)
            tenors = [months / 12 for months in DEPOSIT_MONTHS] + SWAP_YEARS
            yield day.isoformat(), [f"{level + slope * math.exp(-years / 4):.4f}" for years in tenors]


def write_inputs(events: Path, table: Path) -> None:
    with events.open("w") as lines, table.open("w") as rows:
        for day, rates in generated_rates():
            print(day, *rates, sep=",", file=rows)
            for months, rate in zip(DEPOSIT_MONTHS, rates, strict=False):
                fixing = {"type": "fixing", "series": f"USD.LIBOR.{months}M", "at": day, "rate": rate}
                print(json.dumps(fixing), file=lines)
            for years, rate in zip(SWAP_YEARS, rates[len(DEPOSIT_MONTHS) :], strict=True):
                quote = {"type": "quote", "series": f"USD.SWAP.{years}Y", "at": day, "price": rate}
                print(json.dumps(quote), file=lines)


def timed(command: list[str], source: Path, output: Path) -> tuple[float, float]:
    """Seconds on the clock and on the processors."""
    with source.open() as stdin, output.open("w") as stdout:
        before, start = os.times(), time.perf_counter()
        subprocess.run(command, stdin=stdin, stdout=stdout, check=True)
        clock, after = time.perf_counter() - start, os.times()
    return clock, after.children_user + after.children_system - before.children_user - before.children_system


def levels(path: Path) -> dict[tuple[str, str], float]:
    with path.open() as file:
        return {(row["index"], row["date"]): float(row["level"]) for row in csv.DictReader(file)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="a release build of index-ledger")
    parser.add_argument("--runs", type=int, default=1, help="the best of so many counts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        events, table, peer, loaded, ledger, ours, theirs = (
            Path(scratch, name) for name in ("events.jsonl", "rates", "peer", "loaded", "ledger", "ours", "theirs")
        )
        source = Path(__file__).with_name("quantlib.cpp")
        subprocess.run(["g++", "-std=c++17", "-O3", "-DNDEBUG", source, "-lQuantLib", "-o", peer], check=True)
        write_inputs(events, table)
        for step in (["init"], ["define", "--preset", "usd-swaps", "--base-date", str(FIRST)], ["append", str(events)]):
            subprocess.run([arguments.binary, "--ledger", loaded, *step], check=True, stdout=subprocess.DEVNULL)

        command = [arguments.binary, "--ledger", str(ledger), "levels", "--view", "recomputed", "--format", "csv"]
        our_times, their_times = [], []
        for _ in range(arguments.runs):
            # A fresh copy, so that no run gains from the snapshots of the one before.
            shutil.rmtree(ledger, ignore_errors=True)
            shutil.copytree(loaded, ledger)
            our_times.append(timed(command, table, ours))
            their_times.append(timed([str(peer)], table, theirs))
        got, expected = levels(ours), levels(theirs)

    if got.keys() != expected.keys():
        print("the two give levels for different indices or days", file=sys.stderr)
        return 1
    gap = max(abs(got[key] - expected[key]) for key in expected)
    print(f"{len(got):,} levels; the largest difference is {gap:.1e} index points")
    for place, measure in enumerate(("clock", "processor")):
        we, they = (min(run[place] for run in times) for times in (our_times, their_times))
        print(f"{measure} time: index-ledger {we:.2f} s, QuantLib {they:.2f} s, ratio {they / we:.1f}")
    return 0 if gap <= TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main())
