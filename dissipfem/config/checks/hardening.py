"""Hardening tables that were not converted from a tensile test, and doubts about a conversion."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from dissipfem.config.schema.config import Config, keyed_materials
from dissipfem.config.schema.curves import AS_A_TEST, YieldTable
from dissipfem.config.schema.load_values import Table
from dissipfem.config.schema.material import Plasticity
from dissipfem.config.schema.tensile_test import TensileTest
from dissipfem.config.tables.tensile_rows import PROOF_STRAIN, load_offset
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import dotted

COMPLIANT = 1.5
"""A measured elastic slope is often off by less than this factor."""
EARLY_PEAK = 0.005
LONGEST_CURVE = 5
"""A table that goes beyond this strain may be in per cent."""
TOTAL = r"(?i)total|gesamt"
TRUE = r"(?i)\btrue|\bwahre?|plasti"
ENGINEERING = r"(?i)(?<![a-z])eng(?![a-z])|engineering|nominal|technisch"


def hardening_warnings(config: Config) -> Iterator[str]:
    """Each once for a table, though regions inherit it."""
    said = set()
    for key, material in keyed_materials(config):
        plasticity = material.plasticity
        if not plasticity or not isinstance(table := plasticity.yield_stress, Table):
            continue
        if isinstance(table, TensileTest):
            doubts = chain(_doubts_of_test(table), _doubts_of_use(plasticity, config))
        else:
            doubts = chain(_doubts(table, material.elasticity.nominal_young))
        for kind, doubt in doubts:
            if (mark := (kind, tuple(table.table))) not in said:
                said.add(mark)
                yield f"{dotted((*key, 'plasticity', 'yield_stress'))}: {doubt}"


def _doubts_of_use(plasticity: Plasticity, config: Config) -> Iterator[tuple[str, str]]:
    if config.strain == "small":
        effect = "So a bar cannot neck, and carries more than the test did. Set strain: large"
        yield (
            "small",
            f"the curve is the true one, but at small strain no section shrinks. {effect}.",
        )
    for name in ("isotropic_hardening", "kinematic_hardening"):
        if getattr(plasticity, name):
            yield name, f"the test holds all the hardening, and {name} is added on top of it."


def _doubts_of_test(test: TensileTest) -> Iterator[tuple[str, str]]:
    line, data = test.conversion.line, test.conversion.data
    if not 1 / COMPLIANT < (ratio := line.slope / test.conversion.young) < COMPLIANT:
        doubt = (
            f"the test's elastic slope is {line.slope:.4g}, or {ratio:.2g} times Young's modulus. "
            "The difference is taken off its strains, as the machine's compliance. Check the "
            "units, and that the strain is that of the gauge length."
        )
        yield "slope", doubt
    if not data.has_peak:
        doubt = (
            f"the test ends at a plastic strain of {data.strains[-1]:.3g}, before its peak: it was "
            "cut short, or broke before it necked, or holds true stresses. Beyond that the curve "
            "is a guess, which continues the data's own slope."
        )
        yield "cut", doubt
    elif data.strains[-1] < EARLY_PEAK:
        doubt = (
            f"the test peaks as it yields, at {data.stresses[-1]:.4g}, and hardly hardens. "
            "If that is an upper yield point, the test must go on beyond its plateau."
        )
        yield "early", doubt
    if offset := load_offset(np.array(test.table)[:, 1]):
        advice = "If its zero is off, take that off all of its rows"
        yield "offset", f"the test's second column reads {offset:.3g} without load. {advice}."
    if re.search(TRUE, headings := " and ".join(map(repr, test.headings))):
        yield "true", f"the columns are headed {headings}, but read as total engineering values."


def _doubts(table: YieldTable, young: float | None) -> Iterator[tuple[str, str]]:
    strains, stresses = np.transpose(table.table)
    heading, headings = table.headings[0], " and ".join(map(repr, table.headings))
    if is_percent := "%" in heading:
        yield "percent", f"the table's strains are headed {heading!r}, but 1 is read as 100 %."
    is_percent |= strains[-1] > LONGEST_CURVE
    sign = young and _sign_of_total_strain(strains / (100 if is_percent else 1), stresses, young)
    if not sign and re.search(TOTAL, heading) and not re.search("(?i)plast", heading):
        sign = f"its first column is headed {heading!r}"
    if sign:
        advice = (
            "It must hold the plastic strain: take σ/E off each strain, from the yield stress on"
        )
        yield "total", f"the table looks like total strain, as {sign}. {advice}. {AS_A_TEST}."
    sign = "it levels off at its end as a tensile test does at its peak" * _peaks(strains, stresses)
    if re.search(ENGINEERING, headings):
        sign = f"its columns are headed {headings}"
    if sign:
        advice = "It must hold the true stress s(1 + e) against the plastic strain ln(1 + e) − σ/E"
        yield (
            "engineering",
            f"the table looks like engineering values, as {sign}. {advice}. {AS_A_TEST}.",
        )


def _sign_of_total_strain(strains: Floats, stresses: Floats, young: float) -> str:
    elastic, first = stresses / young, strains[0]
    # A measured modulus is rough. But at the proof strain, only a close match is no accident.
    tolerance = 0.02 if first == PROOF_STRAIN else 0.25
    if abs(first - elastic[0]) <= tolerance * elastic[0]:
        return f"it starts at {first:g}, and the elastic strain σ/E there is {elastic[0]:.3g}"
    if abs(first - PROOF_STRAIN - elastic[0]) <= 0.1 * min(elastic[0], PROOF_STRAIN):
        return f"it starts at {first:g}, which is 0.2 % more than the elastic strain σ/E"
    # From a preload, the first rows climb the elastic line.
    off_the_line = np.abs(strains - (elastic - elastic[0]) - first) > 0.25 * elastic
    count = int(off_the_line.argmax()) if off_the_line.any() else len(strains)
    if 1 < count < len(strains) and stresses[count - 1] > 4 * stresses[0]:
        return f"up to a stress of {stresses[count - 1]:g} it rises with Young's modulus"
    return ""


def _peaks(strains: Floats, stresses: Floats) -> bool:
    """Whether the slope runs out at the last row. A true curve saturates at most exponentially."""
    marks = strains[-1] * np.array([0.4, 0.6, 0.8, 1])
    if not 0.03 < strains[-1] < 0.8 or not np.diff(np.searchsorted(strains, marks, "right")).all():
        return False
    first, second, last = np.diff(np.interp(marks, strains, stresses))
    rounding = next((unit for unit in (10, 5, 1) if not (stresses % unit).any()), 0)
    if second < max(5 * rounding, 2e-3 * stresses[-1]) or stresses[-1] == stresses[-2]:
        return False
    is_past_necking = last / (marks[-1] - marks[-2]) < 0.5 * stresses[-1]
    return bool(
        is_past_necking
        and second < 0.7 * first
        and 0.15 < last / second < min(0.42, 0.85 * second / first)
    )
