"""Bond measures and swap indices, beside QuantLib. These are the same size in every run."""

from bench.harness import table
from bench.harness.process import Failure, run
from bench.harness.workspace import BENCH, Workspace


def figure_after(name: str, report: str) -> float:
    words = report.splitlines()[-1].split()
    return float(words[words.index(name) + 1])


def bonds_and_swaps(workspace: Workspace) -> None:
    example = workspace.programs.bond_measures
    if example is not None and not example.is_file():
        raise Failure(f"there is no {example}: cargo build --release -p index-ledger-finance --example bond_measures")
    already_built = [] if example is None else [example]
    report = run(BENCH / "bonds/run.sh", *already_built).output
    ours = figure_after("index-ledger", report)
    theirs = figure_after("QuantLib", report)
    table.row(
        "Accrued, yield, duration and convexity, a bond-day",
        ours=f"{ours:.2f} µs",
        beside=f"QuantLib {theirs:.0f} µs",
        ratio=f"{theirs / ours:.0f}x as fast",
        target="20x",
        met=theirs / ours >= 20,
    )

    report = workspace.script("swaps/run.py", workspace.programs.binary).output
    ours = figure_after("index-ledger", report)
    theirs = figure_after("QuantLib", report)
    table.faster("45 swap indices over 16 years", ours, "QuantLib", theirs, 20)
