"""`summary.json`, and the terms in which it describes a run."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dissipfem.results.files import write_atomically
from dissipfem.runtime.errors import InputError

FORMAT = 3
SPARE = "checkpoint/summary.json"
"""The summary as of the last checkpoint. The other is rewritten too often to be synced."""
CRACKED, SOFTENED, DAMAGED = 0.1, 0.5, 0.99
"""Bounds on v."""
FAULT, COHESIVE, DUCTILE = "fault", "cohesive crack", "ductile crack"
"""Values of the summary's `fracture`. They do most of their softening long before v is small."""
DISSIPATIONS = {
    "surface": "fracture",
    "plastic": "plastic flow",
    "viscoelastic": "visco-elasticity",
    "viscoplastic": "visco-plasticity",
}
ROUND_OFF = 1e-12
"""Of a number that is computed from others of its size."""


def write_summary(folder: Path, summary: Mapping[str, Any], sync: bool = False) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    try:
        write_atomically(folder / "summary.json", text, sync)
        if sync:
            write_atomically(folder / SPARE, text, sync)
    except OSError:
        if summary["status"] != "running":
            # A full disk still takes bytes that replace others.
            with (folder / "summary.json").open("r+b") as stream:
                old = stream.read()
                stream.seek(0)
                stream.write(old.replace(b'"status": "running"', b'"status":  "failed"', 1))
        raise


def stored_summary(folder: Path) -> dict[str, Any] | None:
    """Of any format. If a power cut has damaged it, the spare."""
    for name in ("summary.json", SPARE):
        with suppress(OSError, ValueError):
            summary = json.loads((folder / name).read_bytes())
            is_ours = isinstance(summary, dict) and isinstance(summary.get("format"), int)
            return summary if is_ours else None
    return None


def read_summary(folder: Path) -> dict[str, Any]:
    if (summary := stored_summary(folder)) is None:
        raise InputError(f"{folder} is not a result folder: it has no readable summary.json")
    if summary["format"] > FORMAT:
        raise InputError(f"{folder} has format {summary['format']}, which needs a newer dissipfem")
    return summary


def has_large_strain(summary: Mapping[str, Any]) -> bool:
    """Older folders do not say, and their strain is small."""
    return summary.get("strain") == "large"


def fracture_noun(summary: Mapping[str, Any]) -> str:
    return FAULT if summary.get("fracture") == FAULT else "crack"
