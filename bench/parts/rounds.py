"""How soon after its time each round of real-time levels reaches a client, while a feed runs at full rate."""

import datetime as dt
import http.client
import json
import statistics
import subprocess
import threading
import time
from dataclasses import dataclass, field

from bench.harness import table
from bench.harness.process import Failure, agree
from bench.harness.workspace import Workspace
from bench.workloads import live_bonds
from bench.workloads.live_bonds import BONDS, INDICES, INTERVAL_SECONDS, LiveMarket

TICKS_A_SECOND = 5000
REQUESTS_A_SECOND = 10
FEED_SECONDS = 60
# So many have come earlier in the day, at the same rate.
FULL_EARLIER_TICKS = 3_000_000


@dataclass
class Heard:
    # From the time of each round until it was read from the stream, in seconds.
    delays: list[float] = field(default_factory=list)
    levels: list[int] = field(default_factory=list)


def listen(address: str, token: str, heard: Heard) -> None:
    connection = http.client.HTTPConnection(address)
    connection.request("GET", "/api/v1/stream?real_time=true", headers={"Authorization": f"Bearer {token}"})
    try:
        for line in connection.getresponse():
            if line.startswith(b"data:"):
                arrived, event = time.time(), json.loads(line[5:])["event"]
                heard.delays.append(arrived - dt.datetime.fromisoformat(event["at"]).timestamp())
                heard.levels.append(len(event["levels"]))
    except http.client.IncompleteRead:
        pass


def feed(market: LiveMarket, address: str, token: str) -> float:
    """Sends each tenth of a second's ticks once it has passed. Gives the rate that it kept up."""
    connection = http.client.HTTPConnection(address)
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/x-ndjson"}
    start, each = time.time(), TICKS_A_SECOND // REQUESTS_A_SECOND
    for number in range(FEED_SECONDS * REQUESTS_A_SECOND):
        first = start + number / REQUESTS_A_SECOND
        body = "".join(market.ticks(dt.datetime.fromtimestamp(first, dt.UTC), each, TICKS_A_SECOND))
        time.sleep(max(0.0, first + 1 / REQUESTS_A_SECOND - time.time()))
        connection.request("POST", "/api/v1/events", body, headers)
        agree("ticks appended", json.loads(connection.getresponse().read()).get("appended"), each)
    return FEED_SECONDS * TICKS_A_SECOND / (time.time() - start)


def earlier_ticks(workspace: Workspace, market: LiveMarket) -> None:
    count, file = workspace.scaled(FULL_EARLIER_TICKS), workspace.fresh("earlier.jsonl")
    start = dt.datetime.now(dt.UTC) - dt.timedelta(seconds=count / TICKS_A_SECOND)
    with file.open("w") as out:
        out.writelines(market.ticks(start, count, TICKS_A_SECOND))
    market.ledger.run("append", file)
    file.unlink()


def rounds(workspace: Workspace) -> None:
    market, tokens, heard = live_bonds.open_now(workspace), workspace.fresh("tokens.json"), Heard()
    earlier_ticks(workspace, market)
    ledger = market.ledger
    token = ledger.ask("token", "add", "feed", "--role", "writer", "--tokens", tokens)["token"]
    serve = [ledger.binary, "--ledger", ledger.path, "serve", "--listen", "0", "--publish", "--write"]
    with subprocess.Popen([*map(str, serve), "--tokens", str(tokens)], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            address = server.stdout.readline().split("//")[-1].strip()
            # A server's first round is for a time before it started.
            time.sleep(INTERVAL_SECONDS)
            threading.Thread(target=listen, args=(address, token, heard), daemon=True).start()
            rate = feed(market, address, token)
        finally:
            server.terminate()
    if len(heard.delays) < FEED_SECONDS // INTERVAL_SECONDS - 1:
        raise Failure(f"only {len(heard.delays)} rounds were sent in {FEED_SECONDS} seconds")
    agree("levels in each round", set(heard.levels), {INDICES})
    audit = ledger.run("audit", "--format", "json")
    slowest, median = max(heard.delays), statistics.median(heard.delays)
    table.row(
        f"The slowest of {len(heard.delays)} rounds of {INDICES} indices on {BONDS:,} bonds, to a client",
        ours=table.duration(slowest),
        beside=f"the median {table.duration(median)}; {rate:,.0f} ticks a second",
        target="1 s at most",
        met=slowest <= 1 and rate >= 0.99 * TICKS_A_SECOND,
    )
    table.measured(
        f"`audit` of that ledger, with {json.loads(audit.output)['rounds']} rounds", table.duration(audit.seconds)
    )
