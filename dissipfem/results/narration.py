"""A summary in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from dissipfem.results.summary import (
    COHESIVE,
    DISSIPATIONS,
    DUCTILE,
    FAULT,
    ROUND_OFF,
    SOFTENED,
    fracture_noun,
)
from dissipfem.runtime.wording import counted, percentage

FAULT_DISSIPATIONS = DISSIPATIONS | {"surface": "breakdown", "plastic": "sliding and flow"}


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
