"""What every part works with: the programs under test, a folder, and the size of the run."""

import json
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.harness.process import Run, run

BENCH = Path(__file__).resolve().parent.parent
FULL_MILLIONS = 10


@dataclass(frozen=True)
class Programs:
    binary: Path
    driver: Path
    # The example `bond_measures`, or None to have cargo build it when it is needed.
    bond_measures: Path | None


@dataclass(frozen=True)
class Ledger:
    binary: Path
    path: Path

    def run(self, *arguments: object, cores: int | None = None) -> Run:
        return run(self.binary, "--ledger", self.path, *arguments, cores=cores)

    def ask(self, *arguments: object) -> Any:
        """A command's answer as JSON, for when its cost does not matter."""
        return json.loads(self.run(*arguments, "--format", "json").output)

    @property
    def log(self) -> Path:
        """One copy of the whole log."""
        return self.path / "mirror"


@dataclass(frozen=True)
class Workspace:
    programs: Programs
    folder: Path
    millions: float

    def scaled(self, full_size: int) -> int:
        return round(full_size * self.millions / FULL_MILLIONS)

    def fresh(self, name: str) -> Path:
        """A path with nothing at it, nor in the side files that SQLite and DuckDB would leave."""
        for suffix in ("", "-wal", "-shm", ".wal"):
            path = self.folder / f"{name}{suffix}"
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        return self.folder / name

    def kept(self, name: str, make: Callable[[Path], object]) -> Path:
        """A file or folder that is made unless an earlier run finished making it."""
        path = self.folder / name
        if not path.exists():
            unfinished = self.fresh(f"{name}.unfinished")
            make(unfinished)
            unfinished.rename(path)
        return path

    def ledger(self, path: Path) -> Ledger:
        return Ledger(self.programs.binary, path)

    def new_ledger(self, name: str) -> Ledger:
        ledger = self.ledger(self.fresh(name))
        ledger.run("init")
        return ledger

    def copy_of(self, ledger: Ledger, name: str) -> Ledger:
        copy = self.ledger(self.fresh(name))
        shutil.copytree(ledger.path, copy.path)
        return copy

    def script(self, name: str, *arguments: object) -> Run:
        return run(sys.executable, BENCH / name, *arguments, folder=self.folder)
