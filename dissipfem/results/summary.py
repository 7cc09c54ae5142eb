"""`summary.json`, and the events of a history in words."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dissipfem.observers.forces import applied_force, driving_force
from dissipfem.results.files import write_atomically
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError
from dissipfem.runtime.wording import counted, percentage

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
FAULT_DISSIPATIONS = DISSIPATIONS | {"surface": "breakdown", "plastic": "sliding and flow"}
ROUND_OFF = 1e-12
"""Of a number that is computed from others of its size."""
LEAST_ACTIVITY = 1e-9
"""Of the energy that a body has. A defect is measured against this at least."""
PLATEAU = 1 - 1e-9
"""A force that stays above this share of its peak has that peak where it begins."""


class Noise(NamedTuple):
    """Values up to these are errors of the arithmetic or of the solver."""

    plastic_strain: float
    energy: float
    work: float
    force: float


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


def events(
    history: Mapping[str, Floats], noise: Noise, has_forces: bool, further: Sequence[str]
) -> dict[str, Any]:
    """The part of the summary that follows from the history, whose `further` energies it lists."""
    history = _without_noise(history, noise, further)
    times = history["time"]

    def first(happened: np.ndarray) -> float | None:
        return float(times[happened.argmax()]) if happened.any() else None

    return {
        "steps": max(len(times) - 1, 0),
        "time": float(times[-1]) if len(times) else None,
        "first_yield_time": first(history["p_max"] > noise.plastic_strain),
        "first_crack_time": first(history["v_min"] < CRACKED),
        "first_damage_time": first(history["v_min"] < DAMAGED),
        "initial_surface": float(history["surface"][0]) if len(times) else 0.0,
        "v_min": float(history["v_min"][-1]) if len(times) else 1.0,
        "peak_force": _peak_force(history, has_forces)
        if len(times) and driving_force(history)
        else None,
        "balance_defect": _balance_defect(history, noise) if len(times) else 0.0,
        "unconverged_steps": int(np.sum(history["converged"] == 0)),
        "energies": {
            name: float(history[name][-1]) if len(times) else 0.0
            for name in ("elastic", "hardening", *DISSIPATIONS, *further)
        },
    }


def _without_noise(
    history: Mapping[str, Floats], noise: Noise, further: Sequence[str]
) -> Mapping[str, Floats]:
    """With zeros for the columns that hold nothing else."""

    def largest(name: str) -> float:
        return float(np.abs(history[name]).max(initial=0))

    forces = [name for name in history if name.startswith("force_")]
    of_strain = ["elastic", "hardening", "plastic", "viscoelastic", "viscoplastic", *further]
    blank = [name for name in forces if largest(name) <= noise.force]
    if np.all(history["v_min"] >= 1 - ROUND_OFF):
        blank.append("surface")
    # A crack that opens in the first step can leave next to no strain, but it took work.
    breaks = 0 < np.count_nonzero(history["v_min"] < CRACKED) < len(history["v_min"])
    if not breaks and sum(map(largest, of_strain)) < noise.energy:
        blank += [*forces, *of_strain, "balance"]
    return {**history, **dict.fromkeys(blank, np.zeros_like(history["time"]))}


def _balance_defect(history: Mapping[str, Floats], noise: Noise) -> float:
    """What an initial stress or a weight stores at the start would hide any defect."""
    balance, total, elastic = history["balance"][-1], history["total"], history["elastic"]
    sizes = history["work"], total - elastic[0], total - elastic, elastic - elastic[0]
    scale = max(np.abs(sizes).max(), LEAST_ACTIVITY * total.max())
    is_noise = abs(balance) <= max(
        10 * noise.work * len(total), ROUND_OFF * max(scale, total.max())
    )
    return 0.0 if is_noise else float(balance / scale)


def _peak_force(history: Mapping[str, Floats], has_forces: bool) -> dict[str, Any]:
    column = driving_force(history)
    applied = applied_force(history, column, has_forces)
    force = np.abs(applied if applied.any() else history[column])
    reached = force >= PLATEAU * force.max()
    return {
        "column": column,
        "value": float(history[column][force.argmax()]),
        "time": float(history["time"][reached.argmax()]),
    }


def has_large_strain(summary: Mapping[str, Any]) -> bool:
    """Older folders do not say, and their strain is small."""
    return summary.get("strain") == "large"


def fracture_noun(summary: Mapping[str, Any]) -> str:
    return FAULT if summary.get("fracture") == FAULT else "crack"


def _so_far(summary: Mapping[str, Any]) -> str:
    """Of a run that has not reached its end."""
    return f" up to t = {summary['time']:g}" * (summary["status"] != "completed")


def _yielding(summary: Mapping[str, Any]) -> Iterator[str]:
    if (time := summary["first_yield_time"]) is not None:
        yield f"First yield at t = {time:g}."
    elif summary.get("plasticity"):
        yield f"It did not yield{_so_far(summary)}."


def _fracturing(summary: Mapping[str, Any]) -> Iterator[str]:
    kind, cracked = summary.get("fracture"), summary["first_crack_time"]
    if cracked == 0:
        yield f"It has a {fracture_noun(summary)} from the start."
    elif kind not in (FAULT, COHESIVE, DUCTILE):
        if cracked is not None:
            yield f"First crack at t = {cracked:g}."
        elif kind:
            least = summary["v_min"]
            softened = f", but v falls to {least:.2g}" * (least < SOFTENED)
            yield f"It did not crack{_so_far(summary)}{softened}."
    elif (damaged := summary["first_damage_time"]) is not None:
        start, end = {
            FAULT: ("A fault begins to weaken", "down to its residual strength"),
            COHESIVE: ("A cohesive crack begins to open", "nearly free of stress"),
            DUCTILE: ("A ductile crack starts", "broken"),
        }[kind]
        if cracked is None:
            yield f"{start} at t = {damaged:g}, and v falls to {summary['v_min']:.2g}."
        else:
            when = "at once" if cracked == damaged else f"from t = {cracked:g}"
            yield f"{start} at t = {damaged:g}, and is in places {end} {when}."
    elif kind != FAULT:
        yield f"It did not crack{_so_far(summary)}."
    else:
        yield f"No fault formed{_so_far(summary)}."


def _loading(summary: Mapping[str, Any]) -> Iterator[str]:
    if not ((peak := summary["peak_force"]) and peak["value"]):
        yield "No condition exerts a net force."
    elif peak["time"] == summary["time"]:
        yield f"The force is largest in the last step: {peak['value']:.5g} ({peak['column']})."
    else:
        yield f"Peak force {peak['value']:.5g} at t = {peak['time']:g} ({peak['column']})."
    if summary.get("stopped"):
        is_far = summary.get("stopped_by") == "displacement_exceeds"
        cause = "the body had moved too far" if is_far else "the force had dropped"
        yield f"It stopped early, at t = {summary['time']:g}, as {cause}."
    misfits = summary.get("misfits", ())
    for index, misfit in enumerate(misfits):
        if misfit is not None:
            name = f"measurements.{index}" if len(misfits) > 1 else "the measurement"
            yield f"Misfit {misfit:.3g} against {name}."


def _dissipation(summary: Mapping[str, Any]) -> Iterator[str]:
    """An initial crack has surface energy that the run did not dissipate."""
    energies, initial = summary["energies"], summary.get("initial_surface", 0.0)
    energies = energies | {"surface": max(energies["surface"] - initial, 0.0)}
    words = FAULT_DISSIPATIONS if summary.get("fracture") == FAULT else DISSIPATIONS
    further = [name for name in energies if name not in ("elastic", "hardening", *words)]
    # What a lowered toughness has saved is negative.
    energies["surface"] += sum(min(energies[name], 0) for name in further)
    further = [name for name in further if energies[name] > 0]
    words = words | {name: name for name in further if not name.endswith("_stored")}
    total = sum(energies[name] for name in words)
    if total > ROUND_OFF * (energies["elastic"] + initial):
        shares = {words[name]: energies[name] / total for name in words}
        named = [word for word, share in shares.items() if share > 1e-9]
        parts = ", ".join(f"{word} {percentage(shares[word])}" for word in named)
        yield f"Dissipated energy {total:.4g}" + (
            f": {parts}." if named[1:] else f", all by {named[0]}."
        )


def _diffusing(summary: Mapping[str, Any]) -> Iterator[str]:
    for quantity, totals in summary.get("balances", {}).items():
        amounts = [
            f"{totals[name]:.4g} {words}"
            for name, words in (("entered", "entered"), ("generated", "was generated"))
            if totals[name]
        ]
        if amounts:
            yield (
                f"{quantity.capitalize()}: {', '.join(amounts)} and {totals['stored']:.4g} was "
                f"stored, with a defect of {percentage(totals['defect'])}."
            )


def _solving(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["backtracking"] or summary["backtracks"]:
        yield f"Backtracks: {len(summary['backtracks'])}."
    yield from _stability(summary["stability"]) if summary.get("stability") else ()
    if remeshes := summary.get("remeshes"):
        jump = max(abs(each["force_jump"]) for each in remeshes)
        change = abs(sum(each["volume_change"] for each in remeshes))
        yield (
            f"New meshes: {len(remeshes)}. The largest jump of the force was {percentage(jump)} of "
            f"its peak, and the change of volume {percentage(change)} in all."
        )
    defect = summary["balance_defect"]
    yield f"Balance defect {percentage(defect)} of the energy."
    if summary["first_crack_time"] is not None and defect > 0.02 and not summary.get("control"):
        can_follow = not summary.get("cycling") and summary.get("fracture") != DUCTILE
        remedy = ": add a `control` to follow it" * can_follow
        yield f"A {fracture_noun(summary)} that jumps does not conserve energy{remedy}."
    if count := summary["unconverged_steps"]:
        yield f"{counted(count, 'step')} {'were' if count > 1 else 'was'} accepted UNCONVERGED."


def _stability(found: Mapping[str, Any]) -> list[str]:
    def some(phrases: list[str]) -> str:
        return "; ".join(phrases[:3]) + f"; and in {counted(len(phrases) - 3, 'more step')}" * (
            len(phrases) > 3
        )

    left = [
        f"t = {each['time']:g}, near ({', '.join(f'{x:.4g}' for x in each['place'])})"
        for each in found["left"]
    ]
    lines = [f"It left a saddle at {some(left)}."] if left else []
    if stayed := [f"t = {time:g}" for time in found["unstable_times"]]:
        return [*lines, f"It stayed UNSTABLE at {some(stayed)}."]
    if found["least"] is None:
        return [*lines, "No step had a stability to test."]
    return [
        *lines,
        f"Every tested step ended stable: the least eigenvalue was {found['least']:.3g}.",
    ]


def narrate(summary: Mapping[str, Any]) -> list[str]:
    """What happened, in a few sentences. They say nothing of what the material cannot do."""
    if summary["time"] is None:
        return ["No step has been solved."]
    parts = (_yielding, _fracturing, _loading, _dissipation, _diffusing, _solving)
    return [sentence for part in parts for sentence in part(summary)]
