"""Timing a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dissipfem
from dissipfem.config.loader import as_yaml

ROOT = Path(__file__).parents[2]
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
SCRATCH = tempfile.TemporaryDirectory(prefix="dissipfem-benchmark-")


@dataclass
class Timing:
    seconds: float
    gigabytes: float
    folder: Path

    @property
    def result(self) -> dissipfem.Result:
        return dissipfem.Result(self.folder / "out")

    @property
    def seconds_per_iteration(self) -> float:
        summary = self.result.summary
        return (summary["timings"]["total"] - summary["timings"]["set-up"]) / summary["counts"][
            "iterations"
        ]


def timed(*command: object) -> Timing:
    """In a new, empty folder."""
    folder = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    with (folder / "printed.txt").open("w") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            [*map(str, command)], cwd=folder, env=ONE_THREAD, stdout=log, stderr=log
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    require(
        process.returncode == 0,
        f"{command} failed:\n{(folder / 'printed.txt').read_text()[-2000:]}",
    )
    return Timing(seconds, usage.ru_maxrss * 1024 / 1e9, folder)


def simulate(config: str | dict[str, Any], *options: object) -> Timing:
    """A shipped config by name, or one given as data."""
    path = (
        ROOT / "configs" / f"{config}.yaml"
        if isinstance(config, str)
        else Path(SCRATCH.name, "case.yaml")
    )
    if isinstance(config, dict):
        path.write_text(as_yaml(config))
    return timed(
        sys.executable, "-m", "dissipfem", "run", path, "-o", "out", "--no-report", *options
    )


def require(holds: object, problem: str) -> None:
    if not holds:
        sys.exit(f"benchmark: {problem}")
