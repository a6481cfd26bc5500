#!/usr/bin/env python3
"""DuckDB's side of the equity rows. It times itself, so that starting Python is not counted against it.

Usage: duckdb_equity.py load DATABASE FILE.jsonl
       duckdb_equity.py price-index DATABASE HOLIDAY...
"""

import json
import sys
import time
from dataclasses import asdict, dataclass

import duckdb

LOAD = """
CREATE TABLE events AS FROM read_json(?, format = 'newline_delimited', columns = {
    'type': 'VARCHAR', 'at': 'DATE', 'series': 'VARCHAR', 'price': 'DOUBLE',
    'action': 'VARCHAR', 'instrument': 'VARCHAR', 'amount': 'DOUBLE',
    'index': 'VARCHAR', 'constituents': 'STRUCT(series VARCHAR, shares DOUBLE)[]'
})"""

# Not timed: the queries start from narrow tables in memory.
TABLES = """
CREATE TEMP TABLE closes AS SELECT series, "at" AS day, price FROM events WHERE type = 'quote';
CREATE TEMP TABLE holdings AS
    SELECT "at" AS reviewed, unnest(constituents, recursive := true) FROM events WHERE type = 'rebalance';
CREATE TEMP TABLE reviews AS SELECT DISTINCT reviewed FROM holdings;
"""
BUSINESS_DAYS = "CREATE TEMP TABLE business_days AS SELECT DISTINCT day FROM closes WHERE day NOT IN ?::DATE[]"

# A review takes effect after its day's close. Each day's return is that of the basket then held.
DAILY_CHAIN = """
WITH sessions AS (
    SELECT day, lag(day) OVER (ORDER BY day) AS day_before, reviewed
    FROM business_days ASOF LEFT JOIN reviews ON day > reviewed
), returns AS (
    SELECT sessions.day, sum(shares * closing.price) / sum(shares * opening.price) AS growth
    FROM sessions
    JOIN holdings USING (reviewed)
    JOIN closes closing ON (closing.day, closing.series) = (sessions.day, holdings.series)
    JOIN closes opening ON (opening.day, opening.series) = (day_before, holdings.series)
    GROUP BY sessions.day
)
SELECT day, 1000 * product(growth) OVER (ORDER BY day) FROM returns ORDER BY day"""

# Half the look-ups, by valuing each basket once a day. It holds only while no action changes a basket between reviews.
FIXED_BASKETS = """
WITH terms AS (
    SELECT reviewed, lead(reviewed, 1, DATE 'infinity') OVER (ORDER BY reviewed) AS replaced FROM reviews
), sessions AS (
    SELECT day, reviewed FROM business_days JOIN terms ON day BETWEEN reviewed AND replaced
), baskets AS (
    SELECT reviewed, day, sum(shares * price) AS worth
    FROM sessions JOIN holdings USING (reviewed) JOIN closes USING (day, series)
    GROUP BY reviewed, day
), returns AS (
    SELECT day, worth / lag(worth) OVER (PARTITION BY reviewed ORDER BY day) AS growth FROM baskets
)
SELECT day, 1000 * product(growth) OVER (ORDER BY day) FROM returns WHERE growth IS NOT NULL ORDER BY day"""


@dataclass(frozen=True)
class Calculation:
    seconds: float
    # By date, from the day after the base date.
    levels: dict[str, float]


def load(database: str, file: str) -> dict[str, object]:
    start = time.perf_counter()
    with duckdb.connect(database) as connection:
        connection.execute(LOAD, [file])
    seconds = time.perf_counter() - start
    with duckdb.connect(database, read_only=True) as connection:
        [(rows,)] = connection.execute("SELECT count(*) FROM events").fetchall()
    return {"seconds": seconds, "rows": rows}


def best_of_three(connection: duckdb.DuckDBPyConnection, query: str) -> Calculation:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        rows = connection.execute(query).fetchall()
        times.append(time.perf_counter() - start)
    return Calculation(seconds=min(times), levels={day.isoformat(): level for day, level in rows})


def price_index(database: str, *holidays: str) -> dict[str, object]:
    with duckdb.connect(database, read_only=True) as connection:
        connection.execute(TABLES)
        connection.execute(BUSINESS_DAYS, [list(holidays)])
        return {
            "daily_chain": asdict(best_of_three(connection, DAILY_CHAIN)),
            "fixed_baskets": asdict(best_of_three(connection, FIXED_BASKETS)),
        }


if __name__ == "__main__":
    print(json.dumps(load(*sys.argv[2:]) if sys.argv[1] == "load" else price_index(*sys.argv[2:])))
