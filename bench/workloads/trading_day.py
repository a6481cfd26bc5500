"""A generated day of ticks in the members of an equity index, and an index that is leveraged on it."""

import json
import random
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from bench.harness.workspace import Ledger, Workspace
from bench.workloads.equity import write_review

MEMBERS = 100
FULL_TICKS = 50_000
# These are as in geared.toml.
GEARED_INDEX = "EQUITY-PR-LEV2"
BASE_DATE = date(2025, 6, 10)
BASE_VALUE = 10_000
RATE_SERIES = "GEN.OVERNIGHT"

RATE_PERCENT = 4.25
OPEN = datetime(2025, 6, 11, 13, 30, tzinfo=UTC)
# A minute before the close. Every tick comes before it.
LATE = datetime(2025, 6, 11, 19, 59, tzinfo=UTC)


@dataclass(frozen=True)
class TradingDay:
    base_date_file: Path
    ticks_file: Path
    ticks: int
    # The geared index after the last tick, worked out here from the prices.
    last_level: float


def quote(series: str, at: str, cents: int) -> str:
    return json.dumps({"type": "quote", "series": series, "at": at, "price": f"{cents / 100:.2f}"})


def generate(workspace: Workspace) -> TradingDay:
    dice = random.Random(23)
    names = [f"GEN{member:04}" for member in range(MEMBERS)]
    shares = {name: dice.randrange(1_000_000, 50_000_000) for name in names}
    cents = {name: dice.randrange(5_000, 30_000) for name in names}
    value_at_base = sum(shares[name] * cents[name] for name in names)

    base_date_file = workspace.fresh("generated-base-date.jsonl")
    with base_date_file.open("w") as file:
        write_review(file, BASE_DATE, shares)
        fixing = {"type": "fixing", "series": RATE_SERIES, "at": BASE_DATE.isoformat(), "rate": str(RATE_PERCENT)}
        print(json.dumps(fixing), file=file)
        for name in names:
            print(quote(name, BASE_DATE.isoformat(), cents[name]), file=file)

    ticks = workspace.scaled(FULL_TICKS)
    gap = timedelta(milliseconds=(LATE - OPEN) // timedelta(milliseconds=ticks))
    ticks_file = workspace.fresh("generated-ticks.jsonl")
    with ticks_file.open("w") as file:
        for number, name in enumerate(dice.choices(names, k=ticks)):
            cents[name] += dice.randint(-5, 5)
            at = OPEN + number * gap
            print(quote(name, at.isoformat(timespec="milliseconds"), cents[name]), file=file)

    rise = sum(shares[name] * cents[name] for name in names) / value_at_base - 1
    financing = RATE_PERCENT / 100 / 360
    last_level = BASE_VALUE * (1 + 2 * rise - financing)
    return TradingDay(base_date_file=base_date_file, ticks_file=ticks_file, ticks=ticks, last_level=last_level)


def ledger_before_the_open(workspace: Workspace, day: TradingDay) -> Ledger:
    ledger = workspace.new_ledger("trading-day")
    ledger.run("define", "--preset", "equity", "--base-date", BASE_DATE)
    ledger.run("define", Path(__file__).with_name("geared.toml"))
    ledger.run("append", day.base_date_file)
    ledger.run("publish", "--through", BASE_DATE)
    return ledger
