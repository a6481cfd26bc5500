"""A generated market of rated euro corporate bonds, with two years of daily bids and offers."""

import json
import random
from datetime import date
from pathlib import Path

from bench.harness.workspace import Ledger, Workspace
from bench.workloads.days import LAST_DAY, weekdays_from

FULL_BONDS = 3000
BASE_DATE = date(2023, 12, 29)
RATINGS = ["AAA", "AA", "A", "BBB"]
INDUSTRIES = [
    "banks",
    "basic_materials",
    "consumer_goods",
    "consumer_services",
    "financials",
    "health_care",
    "industrials",
    "oil_and_gas",
    "technology",
    "telecommunications",
    "utilities",
]


def made_up_isin(number: int) -> str:
    """With its check digit, which is Luhn's once each letter is written as a number from 10 to 35."""
    body = f"XSGEN{number:06}"
    digits = "".join(str(int(character, 36)) for character in body)
    total = 0
    for place, digit in enumerate(reversed(digits)):
        weighted = int(digit) * 2 if place % 2 == 0 else int(digit)
        total += weighted // 10 + weighted % 10
    return f"{body}{-total % 10}"


def terms_and_rating(isin: str, dice: random.Random) -> list[dict[str, object]]:
    anniversary = f"{dice.randint(1, 12):02}-{dice.randint(1, 28):02}"
    issued = f"{dice.randint(2015, 2022)}-{anniversary}"
    terms = {
        "type": "bond",
        "isin": isin,
        "at": issued,
        "sector": "corporate",
        "industry": dice.choice(INDUSTRIES),
        "country": dice.choice(["DE", "FR", "NL"]),
        "currency": "EUR",
        "coupon": f"{dice.randint(8, 48) / 8:.3f}",
        "frequency": 1,
        "day_count": "ACT/ACT-ICMA",
        "issue_date": issued,
        "maturity": f"{dice.randint(2027, 2051)}-{anniversary}",
        "amount": str(dice.randint(2, 12) * 250_000_000),
    }
    return [terms, {"type": "rating", "instrument": isin, "at": issued, "agency": "sp", "rating": dice.choice(RATINGS)}]


def write_events(path: Path, bonds: int) -> None:
    dice = random.Random(22)
    bids = {made_up_isin(number): dice.uniform(88, 112) for number in range(bonds)}
    with path.open("w") as file:
        for isin in bids:
            for event in terms_and_rating(isin, dice):
                print(json.dumps(event), file=file)
        for day in weekdays_from(BASE_DATE):
            at = day.isoformat()
            bids = {isin: bid + dice.uniform(-0.25, 0.25) for isin, bid in bids.items()}
            quotes = [
                f'{{"type":"quote","series":"{isin}","at":"{at}","bid":"{bid:.3f}","offer":"{bid + 0.25:.3f}"}}\n'
                for isin, bid in bids.items()
            ]
            file.write("".join(quotes))


def bonds(workspace: Workspace) -> int:
    return workspace.scaled(FULL_BONDS)


def published(workspace: Workspace) -> Ledger:
    events = workspace.kept("generated-corporates.jsonl", lambda path: write_events(path, bonds(workspace)))
    ledger = workspace.new_ledger("corporates")
    ledger.run("define", "--preset", "global-bond", "--only", "CORP-EUR*", "--base-date", BASE_DATE)
    ledger.run("append", events)
    ledger.run("publish", "--through", LAST_DAY)
    return ledger
