"""Ten years of prices, and 500 indices on them that are copies of the formula presets."""

import math
import random
import re
from datetime import date
from pathlib import Path

from bench.harness.workspace import Ledger, Workspace
from bench.workloads.days import weekdays_from

INDICES = 500
# Early enough for the longest window.
FIRST_QUOTE = date(2015, 9, 1)
BASE_DATE = "2015-12-31"
# The presets, with how many indices each gives.
PRESETS = {
    "short": 3,
    "decrement": 2,
    "volatility-target": 1,
    "basket": 1,
    "currency-conversion": 1,
    "currency-hedge": 1,
    "rolling-futures": 1,
}
MONTH_CODES = {3: "H", 6: "M", 9: "U", 12: "Z"}
FRIDAY = 4


def copies(workspace: Workspace) -> int:
    return max(1, workspace.scaled(INDICES) // sum(PRESETS.values()))


def contracts() -> list[tuple[str, date]]:
    fifteenths = [date(year, month, 15) for year in range(2015, 2027) for month in MONTH_CODES]
    expiries = [day.replace(day=15 + (FRIDAY - day.weekday()) % 7) for day in fifteenths]
    return [(f"FUT.{MONTH_CODES[expiry.month]}{expiry:%y}", expiry) for expiry in expiries]


def write_prices(path: Path, count: int) -> None:
    """Each copy has prices of its own."""
    noise = random.Random(19)
    starts = {"UNDERLYING": 100.0, "EQUITIES": 200.0, "BONDS": 50.0, "GBPUSD": 1.3}
    prices = {(name, copy): start for name, start in starts.items() for copy in range(count)}
    schedule = contracts()
    with path.open("w") as file:
        file.write("date,series,close\n")
        for day in weekdays_from(FIRST_QUOTE):
            for (name, copy), price in prices.items():
                prices[name, copy] = price * math.exp(noise.gauss(0, 0.007))
                file.write(f"{day},C{copy}.{name},{price:.4f}\n")
            live = [contract for contract, expiry in schedule if expiry >= day][:2]
            for copy in range(count):
                file.write(f"{day},C{copy}.GBPUSD.1M,{prices['GBPUSD', copy] + 0.001:.4f}\n")
                for place, contract in enumerate(live):
                    file.write(f"{day},C{copy}.{contract},{prices['UNDERLYING', copy] + place:.2f}\n")


def copy_of(preset: str, copy: int) -> str:
    rows = "".join(f'["{contract}", "{expiry}"],' for contract, expiry in contracts())
    preset = re.sub(r'(\s+\["FUT.*)+', rows, preset)
    preset = re.sub(r'"(UNDERLYING|EQUITIES|BONDS|GBPUSD|FUT\.)', rf'"C{copy}.\1', preset)
    preset = re.sub(r'code = "', f'code = "C{copy}-', preset)
    return preset.replace('name = "', f'name = "c{copy}-', 1)


def ledger(workspace: Workspace) -> Ledger:
    def make(path: Path) -> None:
        ledger = workspace.ledger(path)
        ledger.run("init")
        prices, rates, definition = (workspace.fresh(f"formulae.{kind}") for kind in ("prices", "rates", "toml"))
        write_prices(prices, copies(workspace))
        ledger.run("import", prices, "--as", "quote")
        rates.write_text("date,rate\n" + "".join(f"{day},3.65\n" for day in weekdays_from(FIRST_QUOTE)))
        ledger.run("import", rates, "--as", "fixing", "--series", "SONIA")
        for name in PRESETS:
            preset = ledger.run("define", "--preset", name, "--base-date", BASE_DATE, "--print").output
            for copy in range(copies(workspace)):
                definition.write_text(copy_of(preset, copy))
                ledger.run("define", definition)

    return workspace.ledger(workspace.kept("formulae", make))
