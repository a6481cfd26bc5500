"""A generated equity market: ten years of daily closes, with quarterly dividends and reviews."""

import json
import random
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import TextIO

from bench.harness.process import Run, agree, best
from bench.harness.workspace import Ledger, Workspace
from bench.workloads.days import LAST_DAY, weekdays_from

FULL_MEMBERS = 3000
BASE_DATE = date(2015, 12, 31)
# A business day near the end, with no review.
LATE_DAY = date(2025, 12, 29)
WEEKDAYS_A_QUARTER = 65
YIELD_A_QUARTER = 0.006
FRIDAY = 4


@dataclass(frozen=True)
class Stage:
    """A ledger, and the command that brought it to this point."""

    ledger: Ledger
    run: Run


def is_review_day(day: date) -> bool:
    """The base date, and the third Friday of each quarter's last month."""
    third_friday = day.weekday() == FRIDAY and 15 <= day.day <= 21
    return day == BASE_DATE or (day.month % 3 == 0 and third_friday)


def write_review(file: TextIO, day: date, shares: dict[str, int]) -> None:
    constituents = [{"series": name, "shares": str(count)} for name, count in shares.items()]
    review = {"type": "rebalance", "index": "EQUITY", "at": day.isoformat(), "constituents": constituents}
    print(json.dumps(review), file=file)


def write_events(path: Path, members: int, dividends_a_quarter: int) -> None:
    """The closes and reviews are the same however many dividends there are."""
    dice = random.Random(21)
    names = [f"GEN{member:04}" for member in range(members)]
    prices = [dice.uniform(20, 300) for _ in names]
    shares = {name: dice.randrange(20_000_000, 5_000_000_000) for name in names}
    # Drawing from a stock of moves is several times quicker than a normal variate for each close.
    moves = [dice.lognormvariate(0, 0.012) for _ in range(4096)]
    moves += [1 / move for move in moves]
    with path.open("w") as file:
        for elapsed, day in enumerate(weekdays_from(BASE_DATE)):
            at = day.isoformat()
            if is_review_day(day):
                shares = {name: round(count * dice.uniform(0.97, 1.03)) for name, count in shares.items()}
                write_review(file, day, shares)
            for member in range(members):
                turn = (elapsed + member) * dividends_a_quarter % WEEKDAYS_A_QUARTER
                if turn < dividends_a_quarter and day > BASE_DATE:
                    amount = prices[member] * YIELD_A_QUARTER / dividends_a_quarter
                    file.write(
                        f'{{"type":"corporate_action","action":"dividend","instrument":"{names[member]}",'
                        f'"at":"{at}","amount":"{amount:.4f}"}}\n'
                    )
            drawn = dice.choices(moves, k=members)
            prices = [max(price * move, 1.0) for price, move in zip(prices, drawn, strict=True)]
            closes = [
                f'{{"type":"quote","series":"{name}","at":"{at}","price":"{price:.2f}"}}\n'
                for name, price in zip(names, prices, strict=True)
            ]
            file.write("".join(closes))


def members(workspace: Workspace) -> int:
    return workspace.scaled(FULL_MEMBERS)


def events(workspace: Workspace, dividends_a_quarter: int = 1) -> Path:
    name = f"generated-equity-{dividends_a_quarter}.jsonl"
    return workspace.kept(name, lambda path: write_events(path, members(workspace), dividends_a_quarter))


def append_to_new_ledger(workspace: Workspace, name: str, file: Path) -> Run:
    ledger = workspace.new_ledger(name)
    ledger.run("define", "--preset", "equity", "--base-date", BASE_DATE)
    return ledger.run("append", file, "--format", "json")


def publish_all(ledger: Ledger) -> Run:
    done = ledger.run("publish", "--through", LAST_DAY, "--format", "json")
    reached = [index["to"] for index in json.loads(done.output)["published"]]
    agree("the last days published", reached, [LAST_DAY.isoformat()] * 2)
    return done


@cache
def appended(workspace: Workspace) -> Stage:
    """Nothing is published on it. Calculate on a copy, so that no run gains from what another has cached."""
    name = "equity-appended"
    done = append_to_new_ledger(workspace, name, events(workspace))
    return Stage(workspace.ledger(workspace.folder / name), done)


@cache
def published(workspace: Workspace) -> Stage:
    name = "equity-published"
    source = appended(workspace).ledger
    done = best(3, lambda: publish_all(workspace.copy_of(source, name)))
    return Stage(workspace.ledger(workspace.folder / name), done)


def published_with_ten_times_the_actions(workspace: Workspace) -> Ledger:
    name = "equity-many-actions"
    append_to_new_ledger(workspace, name, events(workspace, dividends_a_quarter=10))
    ledger = workspace.ledger(workspace.folder / name)
    publish_all(ledger)
    return ledger
