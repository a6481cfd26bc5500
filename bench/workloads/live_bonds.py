"""A generated market that is open now: 1,000 government bonds in 500 indices, published up to yesterday."""

import datetime as dt
import json
import random
from collections.abc import Iterator
from dataclasses import dataclass

from bench.harness.workspace import Ledger, Workspace

COUNTRIES = ["DE", "FR", "IT", "ES", "NL"]
BONDS = 1000
# With each issuer's whole, and four indices of each, these make 500. They overlap, so a bond is in about 30.
BANDS = [f"{low}-{high}Y" for low in (1, 3, 5, 7, 10, 15) for high in (low + 2, low + 5, low + 10, low + 15)]
INDICES = len(COUNTRIES) * (len(BANDS) + 1) * 4
INTERVAL_SECONDS = 5
HISTORY_DAYS = 50


def isin(number: int) -> str:
    body = f"ZZ{number:09}"
    digits = "".join(str(int(letter, 36)) for letter in body)
    doubled = (int(digit) * (2 - place % 2) for place, digit in enumerate(reversed(digits)))
    return f"{body}{-sum(each // 10 + each % 10 for each in doubled) % 10}"


ISINS = [isin(number) for number in range(BONDS)]


@dataclass(frozen=True)
class LiveMarket:
    ledger: Ledger
    draws: random.Random

    def quote(self, bond: int, at: str) -> str:
        bid = 100 + self.draws.uniform(-0.5, 0.5)
        return f'{{"type":"quote","series":"{ISINS[bond]}","at":"{at}","bid":{bid:.3f},"offer":{bid + 0.05:.3f}}}\n'

    def ticks(self, start: dt.datetime, count: int, a_second: int) -> Iterator[str]:
        for place in range(count):
            at = start + dt.timedelta(seconds=place / a_second)
            yield self.quote(self.draws.randrange(BONDS), at.isoformat(timespec="microseconds"))


def definition(zone: str, base_date: dt.date) -> dict[str, object]:
    session = {"open": "06:00", "close": "18:00", "interval_seconds": INTERVAL_SECONDS}
    conventions = {"calendar": "always", "zone": zone, "cut_off": "18:00", "session": session}
    issuers = [
        {"code": f"LIVE-{country}", "title": country, "country": country, "max_spread": 2, "bands": BANDS}
        for country in COUNTRIES
    ]
    settings = {
        "currency": "EUR",
        "settlement_days": 2,
        "minimum_amount": 2_000_000_000,
        "minimum_life_months": 12,
        "selection_after": 15,
        "selection_time": "11:00",
        "rebalance_at": "month_end",
        "max_move": "10",
        "conventions": conventions | {"base_value": 100, "decimals": 4},
        "issuers": issuers,
    }
    controls = [{"of": "price", "check": "move", "block": 700}, {"of": "level", "check": "move", "warn": 15}]
    named = {"type": "definition", "name": "live", "family": "euro-government", "base_date": str(base_date)}
    return named | {"controls": controls, "settings": settings}


def terms(number: int, today: dt.date) -> dict[str, object]:
    issued = str(today - dt.timedelta(days=800))
    maturity = today + dt.timedelta(days=500 + number * 10)
    return {
        "type": "bond",
        "isin": ISINS[number],
        "at": issued,
        "sector": "government",
        "country": COUNTRIES[number % len(COUNTRIES)],
        "currency": "EUR",
        "coupon": "3.25",
        "frequency": 1,
        "day_count": "ACT/ACT-ICMA",
        "issue_date": issued,
        "maturity": str(maturity),
        "amount": "5000000000",
    }


def open_now(workspace: Workspace) -> LiveMarket:
    """Its zone is one in which it is about noon, and its calendar has no day off."""
    now = dt.datetime.now(dt.UTC)
    today, zone = now.date(), f"Etc/GMT{now.hour - 12:+}"
    days = [today - dt.timedelta(days=back) for back in range(HISTORY_DAYS, 0, -1)]
    market = LiveMarket(workspace.new_ledger("live"), random.Random(1))
    calendar = {"type": "calendar", "name": "always", "from": "2000-01-01", "to": "2099-12-31"}
    events = [calendar | {"weekend": [], "holidays": []}, definition(zone, days[-3])]
    events += [terms(number, today) for number in range(BONDS)]
    file = workspace.fresh("live.jsonl")
    with file.open("w") as out:
        out.writelines(json.dumps(event) + "\n" for event in events)
        out.writelines(market.quote(bond, str(day)) for day in days for bond in range(BONDS))
    market.ledger.run("append", file)
    market.ledger.run("publish")
    return market
