#!/usr/bin/env python3
"""DuckDB's side of the rows on ticks. It times itself, so that starting Python is not counted against it.

Usage: duckdb_ticks.py load DATABASE FILE.csv
       duckdb_ticks.py as-of DATABASE AT KNOWN_AT
"""

import json
import sys
import time

import duckdb

COLUMNS = "{'series': 'VARCHAR', 'time': 'TIMESTAMP', 'bid': 'DECIMAL(9,3)', 'offer': 'DECIMAL(9,3)'}"
# The same question three ways, of which the quickest counts. The last may assume that no price is a day old.
LATEST = "SELECT series, arg_max(bid, time), arg_max(offer, time) FROM quotes WHERE time <= $at AND known_at <= $known"
QUERIES = [
    f"{LATEST} GROUP BY series",
    """SELECT b.series, q.bid, q.offer FROM (SELECT series, $at AS time FROM bonds) b
       ASOF JOIN (SELECT * FROM quotes WHERE known_at <= $known) q USING (series, time)""",
    f"{LATEST} AND time > $at - INTERVAL 1 DAY GROUP BY series",
]


def load(database: str, file: str) -> dict[str, object]:
    start = time.perf_counter()
    with duckdb.connect(database) as connection:
        connection.execute(f"CREATE TABLE quotes AS FROM read_csv(?, header = true, columns = {COLUMNS})", [file])
    seconds = time.perf_counter() - start
    with duckdb.connect(database) as connection:
        connection.execute("CREATE OR REPLACE TABLE quotes AS SELECT *, time + INTERVAL 1 SECOND known_at FROM quotes")
        connection.execute("CREATE TABLE bonds AS SELECT DISTINCT series FROM quotes")
        [(rows,)] = connection.execute("SELECT count(*) FROM quotes").fetchall()
    return {"seconds": seconds, "rows": rows}


def as_of(database: str, at: str, known_at: str) -> dict[str, object]:
    times, answers = [], []
    for query in QUERIES:
        text = query.replace("$at", f"TIMESTAMP '{at}'").replace("$known", f"TIMESTAMP '{known_at}'")
        runs = []
        for _ in range(3):
            start = time.perf_counter()
            with duckdb.connect(database, read_only=True) as connection:
                rows = connection.execute(text).fetchall()
            runs.append(time.perf_counter() - start)
        times.append(min(runs))
        answers.append({series: float(bid) for series, bid, _ in rows})
    if any(answer != answers[0] for answer in answers):
        raise SystemExit("DuckDB's queries disagree")
    return {"seconds": min(times), "unbounded_seconds": min(times[:2]), "bids": answers[0]}


if __name__ == "__main__":
    print(json.dumps(load(*sys.argv[2:]) if sys.argv[1] == "load" else as_of(*sys.argv[2:])))
