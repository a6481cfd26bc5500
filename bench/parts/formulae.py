"""Many formula indices, recomputed from their base date."""

import csv
import io

from bench.harness import table
from bench.harness.process import agree, best
from bench.harness.workspace import Workspace
from bench.workloads import formulae
from bench.workloads.days import LAST_DAY

MOST_SECONDS = 10


def levels(workspace: Workspace) -> None:
    ledger = formulae.ledger(workspace)
    count = formulae.copies(workspace) * sum(formulae.PRESETS.values())
    run = best(3, lambda: ledger.run("levels", "--view", "recomputed", "--format", "csv"))
    rows = list(csv.DictReader(io.StringIO(run.output)))
    agree("the indices that reach the last day", sum(row["date"] == str(LAST_DAY) for row in rows), count)
    work = f"Ten years of {count} formula indices ({table.millions(len(rows))} levels), recomputed and listed"
    table.within(work, run.seconds, MOST_SECONDS)
