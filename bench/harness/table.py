"""Prints the results as a Markdown table, each row as soon as it is measured."""


def heading() -> None:
    print("| Work | index-ledger | Beside | Ratio | Target | |\n|---|---|---|---|---|---|", flush=True)


def row(work: str, *, ours: str, beside: str = "", ratio: str = "", target: str, met: bool) -> None:
    verdict = "met" if met else "MISSED"
    print(f"| {work} | {ours} | {beside} | {ratio} | {target} | {verdict} |", flush=True)


def measured(work: str, ours: str) -> None:
    """A row that has no target."""
    print(f"| {work} | {ours} | | | | |", flush=True)


def failed(part: str) -> None:
    print(f"| The part `{part}` did not finish | | | | | FAILED |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"


def millions(count: int) -> str:
    return f"{count / 1e6:.3g} M"


def faster(work: str, ours: float, peer: str, theirs: float, target: float, note: str = "") -> None:
    """A row whose target is to be so many times as fast as a peer."""
    ratio = theirs / ours
    row(
        work,
        ours=duration(ours),
        beside=f"{peer} {duration(theirs)}",
        ratio=f"{ratio:.1f}x as fast{note}",
        target=f"{target:g}x",
        met=ratio >= target,
    )


def slower(work: str, ours: float, beside: str, theirs: float, limit: float, note: str = "") -> None:
    """A row whose target is to take at most so many times as long as something else."""
    ratio = ours / theirs
    row(
        work,
        ours=duration(ours),
        beside=f"{beside} {duration(theirs)}",
        ratio=f"{ratio:.1f}x the time{note}",
        target=f"{limit:g}x at most",
        met=ratio <= limit,
    )


def within(work: str, ours: float, limit: float, beside: str = "") -> None:
    """A row whose target is a number of seconds."""
    row(work, ours=duration(ours), beside=beside, target=f"{limit:g} s at most", met=ours <= limit)
