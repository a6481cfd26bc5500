"""Two years of a corporate bond index with all its bands, ratings and industries."""

import json

from bench.harness import table
from bench.harness.process import best
from bench.harness.workspace import Workspace
from bench.workloads import corporates


def audit(workspace: Workspace) -> None:
    ledger = corporates.published(workspace)
    audited = best(3, lambda: ledger.run("audit", "--format", "json"))
    publications = json.loads(audited.output)["publications"]
    table.within(
        f"`audit` of {corporates.bonds(workspace):,} corporate bonds over 2 years, {publications:,} publications,"
        " in processor time",
        audited.processor_seconds,
        2.6,
        beside=f"on the clock {table.duration(audited.seconds)}",
    )
