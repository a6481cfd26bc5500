"""A real-time level that depends on every tick of the day so far."""

import json

from bench.harness import table
from bench.harness.process import agree, agree_closely
from bench.harness.workspace import Workspace
from bench.workloads import trading_day
from bench.workloads.trading_day import GEARED_INDEX, LATE, MEMBERS

ROUNDS = 3


def geared_state(workspace: Workspace) -> None:
    day = trading_day.generate(workspace)
    append_seconds = []
    state_seconds = []
    # Each round has a new ledger, so that no state gains from the one before.
    for _ in range(ROUNDS):
        ledger = trading_day.ledger_before_the_open(workspace, day)
        appended = ledger.run("append", day.ticks_file, "--format", "json")
        agree("ticks appended", json.loads(appended.output)["appended"], day.ticks)
        state = ledger.run("state", GEARED_INDEX, "--at", LATE.isoformat(), "--format", "json")
        agree_closely("the geared level", float(json.loads(state.output)["level"]), day.last_level)
        append_seconds.append(appended.seconds)
        state_seconds.append(state.seconds)
    work = f"Real-time `state` of a leveraged index, after {day.ticks:,} ticks in {MEMBERS} members"
    table.slower(work, min(state_seconds), "appending them", min(append_seconds), 1)
