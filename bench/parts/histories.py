"""Questions put to a history of ticks, and to one ten times as long."""

import csv
import io
import json
import sys
from dataclasses import dataclass

from bench.harness import table
from bench.harness.process import Run, agree, best
from bench.harness.workspace import Workspace
from bench.workloads import bond_ticks
from bench.workloads.bond_ticks import INDEX, History


def state_as_known_earlier(history: History) -> Run:
    noon = f"{history.yesterday}T12:00:00"
    question = ["state", INDEX, "--at", f"{noon}Z", "--known-at", f"{noon}.5Z", "--format", "csv"]
    return best(9, lambda: history.ledger.run(*question))


def state(workspace: Workspace) -> None:
    histories = bond_ticks.histories(workspace)
    database = bond_ticks.in_duckdb(workspace).database
    small = state_as_known_earlier(histories.small)
    noon = f"{histories.small.yesterday} 12:00:00"
    theirs = json.loads(workspace.script("duckdb_ticks.py", "as-of", database, noon, f"{noon}.5").output)
    prices = {bond["isin"]: float(bond["price"]) for bond in csv.DictReader(io.StringIO(small.output))}
    agree("the bonds' prices", prices, theirs["bids"])
    note = f"; {theirs['unbounded_seconds'] / small.seconds:.1f}x if it may not assume a day's window"
    table.faster("`state` of 1,000 bonds, as known earlier", small.seconds, "DuckDB", theirs["seconds"], 1, note)

    large = state_as_known_earlier(histories.large)
    work = f"The same at {table.millions(histories.large.ticks)} events"
    table.slower(work, large.seconds, f"at {table.millions(histories.small.ticks)}", small.seconds, 2)


def audit(workspace: Workspace) -> None:
    histories = bond_ticks.histories(workspace)
    tenth = best(3, lambda: histories.small.ledger.run("audit"))
    whole = best(2, lambda: histories.large.ledger.run("audit"))
    one_core = best(2, lambda: histories.large.ledger.run("audit", cores=1))
    agree("the audits", whole.output, one_core.output)
    histories.peaks["audit"] = whole.megabytes
    work = f"`audit` of {table.millions(histories.large.ticks)} events"
    table.slower(work, whole.seconds, "a tenth of it", tenth.seconds, 12)
    table.faster("The same on two cores", whole.seconds, "one core", one_core.seconds, 1.7)


def last_quote_of_yesterday(history: History) -> dict[str, str]:
    day = history.yesterday
    [found] = history.ledger.ask("log", "--kind", "quote", "--from", day, "--to", day, "--last", 1)["events"]
    return {"seq": str(found["seq"]), **found["event"]}


def series(workspace: Workspace) -> None:
    history = bond_ticks.histories(workspace).large
    bond = last_quote_of_yesterday(history)["series"]
    listed = best(3, lambda: history.ledger.run("series", bond, "--format", "csv"))
    quotes = len(listed.output.splitlines()) - 1
    agree("the bond's quotes", quotes, history.ticks // bond_ticks.BONDS)
    table.within(f"`series` of one bond, {quotes:,} quotes among {table.millions(history.ticks)}", listed.seconds, 2)


@dataclass(frozen=True)
class Proving:
    checkpoint: Run
    prove: Run


def checkpoint_and_prove(workspace: Workspace, history: History) -> Proving:
    """Each is run once, since a repeat could gain from what the first had read and cached."""
    folder = workspace.fresh("proofs")
    folder.mkdir()
    key = folder / "log.key"
    note = folder / "checkpoint"
    proof = folder / "proof.json"
    ledger = history.ledger
    ledger.run("key", key)
    checkpoint = ledger.run("checkpoint", "--key", key, "--output", note)
    prove = ledger.run("prove", history.ticks // 2, "--checkpoint", note, "--output", proof)
    ledger.run("verify", "--proof", proof, "--key", f"{key}.pub")
    return Proving(checkpoint=checkpoint, prove=prove)


def proof_row(work: str, history: History, whole: Run, tenth: Run) -> None:
    share = whole.bytes_read / history.ledger.log.stat().st_size
    table.row(
        f"{work} at {table.millions(history.ticks)} events",
        ours=f"{table.duration(whole.seconds)}, reading {share:.1%} of the log",
        beside=f"with a tenth of the history {table.duration(tenth.seconds)}",
        ratio=f"{whole.seconds / tenth.seconds:.1f}x the time",
        target="under 5% read",
        met=share < 0.05,
    )


def proofs(workspace: Workspace) -> None:
    histories = bond_ticks.histories(workspace)
    tenth = checkpoint_and_prove(workspace, histories.small)
    whole = checkpoint_and_prove(workspace, histories.large)
    proof_row("`checkpoint`", histories.large, whole.checkpoint, tenth.checkpoint)
    proof_row("`prove` of one event", histories.large, whole.prove, tenth.prove)


def impact_of_a_correction(history: History) -> Run:
    quote = last_quote_of_yesterday(history)
    # A history that is kept from an earlier run has the correction already.
    if not history.ledger.ask("impact")["indices"]:
        sides = [f"--{side}={float(quote[side]) + 1:.3f}" for side in ("bid", "offer")]
        history.ledger.run("correct", "--seq", quote["seq"], *sides, "--reason", "generated")
    done = best(9, lambda: history.ledger.run("impact", "--format", "json"))
    agree("the indices moved", len(json.loads(done.output)["indices"]), 2)
    return done


def impact(workspace: Workspace) -> None:
    histories = bond_ticks.histories(workspace)
    tenth = impact_of_a_correction(histories.small)
    whole = impact_of_a_correction(histories.large)
    work = "`impact` of a correction to yesterday"
    table.slower(work, whole.seconds, "with a tenth of the history", tenth.seconds, 2)


def memory(workspace: Workspace) -> None:
    histories = bond_ticks.histories(workspace)
    ledger = histories.large.ledger
    day = histories.large.yesterday
    bond = last_quote_of_yesterday(histories.large)["series"]
    export = workspace.ledger(workspace.fresh("export"))

    def record(task: str, done: Run) -> None:
        histories.peaks[task] = done.megabytes
        print(f"  {task}: {table.duration(done.seconds)}, {done.megabytes:.0f} MB", file=sys.stderr)

    record("levels", ledger.run("levels", "--view", "recomputed"))
    record("levels --every", ledger.run("levels", INDEX, "--from", day, "--every", "30s"))
    record("explain", ledger.run("explain", INDEX, "--at", day))
    record("replay", ledger.run("replay", day))
    record("series", ledger.run("series", bond))
    record("log", ledger.run("log", "--series", bond, "--limit", 200_000))
    record("status", ledger.run("status"))
    record("report", ledger.run("report", INDEX, "--from", day, "--to", day, "--format", "json"))
    record("verify", ledger.run("verify"))
    record("repair", ledger.run("repair"))
    record("export", ledger.run("export", export.path))
    record("audit of the export", export.run("audit"))

    peaks = histories.peaks
    largest = max(peaks, key=lambda task: peaks[task])
    table.row(
        f"Peak memory of {len(peaks)} tasks at {table.millions(histories.large.ticks)} events",
        ours=f"{peaks[largest]:.0f} MB ({largest})",
        target="512 MB at most",
        met=peaks[largest] <= 512,
    )
