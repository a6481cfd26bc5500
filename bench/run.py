#!/usr/bin/env python3
"""Runs index-ledger and its peers on the same generated work, checks that the answers agree, and prints ratios.

Needs Linux, SQLite's and QuantLib's libraries (libsqlite3-dev and libquantlib0-dev on Debian), g++, GNU time, wrk,
DuckDB (pip install duckdb) and about 15 GB of disk. The table goes to standard output, and progress to standard error.
A part that fails leaves the others to run, and makes the exit code 1. A missed target does not.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path

# The modules are named from the repository's root, as the type check names them.
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from bench.harness import table
from bench.harness.process import Failure
from bench.harness.workspace import BENCH, FULL_MILLIONS, Programs, Workspace
from bench.parts import corporates, equity, formulae, histories, quantlib, real_time, rounds, storage

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", BENCH.parent / "target")).resolve()
FEWEST_MILLIONS = 0.1

PARTS: dict[str, Callable[[Workspace], None]] = {
    "equity-append": equity.append,
    "equity-levels": equity.levels,
    "equity-audit": equity.publish_and_audit,
    "equity-day": equity.one_day,
    "equity-quick": equity.quick_commands,
    "corporates": corporates.audit,
    "formulae": formulae.levels,
    "real-time": real_time.geared_state,
    "rounds": rounds.rounds,
    "bulk": storage.bulk,
    "importing": storage.importing,
    "single": storage.single,
    "quantlib": quantlib.bonds_and_swaps,
    "state": histories.state,
    "audit": histories.audit,
    "series": histories.series,
    "proofs": histories.proofs,
    "impact": histories.impact,
    "memory": histories.memory,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--skip", nargs="+", choices=PARTS, default=[], metavar="PART", help="parts to leave out")
    parser.add_argument(
        "--millions",
        type=float,
        default=FULL_MILLIONS,
        help="the ticks in the smaller history; other sizes are in proportion, and the targets are for the default, 10",
    )
    parser.add_argument(
        "--keep", type=Path, help="a folder to work in and keep, so that its generated files and histories serve again"
    )
    parser.add_argument(
        "--binary",
        type=Path,
        help="a built index-ledger, so that cargo is not called; `quantlib` needs examples/bond_measures beside it",
    )
    parser.add_argument("--driver", type=Path, help="a built index-ledger-bench (default: the one beside --binary)")
    arguments = parser.parse_args()
    if not arguments.millions >= FEWEST_MILLIONS:
        parser.error(f"--millions must be at least {FEWEST_MILLIONS}")
    if arguments.driver and not arguments.binary:
        parser.error("--driver needs --binary")
    for program in (arguments.binary, arguments.driver):
        if program and not program.is_file():
            parser.error(f"there is no file {program}")
    if shutil.which("time") is None:
        parser.error("GNU time is needed to measure memory (the package `time` on Debian)")
    return arguments


def build() -> Programs:
    packages = ["-p", "index-ledger", "-p", "index-ledger-bench", "--features", "peers"]
    subprocess.run(["cargo", "build", "--quiet", "--release", "--locked", *packages], cwd=BENCH.parent, check=True)
    release = TARGET / "release"
    return Programs(binary=release / "index-ledger", driver=release / "index-ledger-bench", bond_measures=None)


def already_built(binary: Path, driver: Path | None) -> Programs:
    folder = binary.absolute().parent
    return Programs(
        binary=binary.absolute(),
        driver=driver.absolute() if driver else folder / "index-ledger-bench",
        bond_measures=folder / "examples/bond_measures",
    )


def run_part(name: str, workspace: Workspace) -> bool:
    """Whether it ran to its end."""
    start = time.perf_counter()
    try:
        PARTS[name](workspace)
    except Failure as failure:
        print(f"{name}: {failure}", file=sys.stderr)
    except Exception:  # noqa: BLE001 - an answer of an unexpected shape must not cost the later parts either.
        traceback.print_exc()
    else:
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
        return True
    table.failed(name)
    return False


def run_parts(names: list[str], workspace: Workspace) -> int:
    table.heading()
    failed = [name for name in names if not run_part(name, workspace)]
    if failed:
        print(f"these parts did not finish: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def main() -> int:
    arguments = parse_arguments()
    programs = already_built(arguments.binary, arguments.driver) if arguments.binary else build()
    names = [name for name in arguments.only if name not in arguments.skip]
    if arguments.keep:
        # Each size has its own folder, so that what is kept from one never serves for another.
        folder = arguments.keep.resolve() / f"{arguments.millions:g}-million"
        folder.mkdir(parents=True, exist_ok=True)
        return run_parts(names, Workspace(programs, folder, arguments.millions))
    # Not the system's temporary folder, which may be in memory, where a sync costs nothing.
    TARGET.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=TARGET) as temporary:
        return run_parts(names, Workspace(programs, Path(temporary), arguments.millions))


if __name__ == "__main__":
    sys.exit(main())
