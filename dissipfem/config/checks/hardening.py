"""Hardening tables that were not converted from a tensile test."""

import re
from collections.abc import Iterator

import numpy as np

from dissipfem.config.schema.config import Config, keyed_materials
from dissipfem.config.schema.curves import YieldTable
from dissipfem.config.schema.material import Elasticity
from dissipfem.config.schema.material_values import RandomField
from dissipfem.laws.elasticity import young_and_poisson
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import dotted

PROOF_STRAIN = 0.002
"""The plastic strain of the proof stress, at which a correct table may start."""
TOTAL = r"(?i)total|gesamt"
ENGINEERING = r"(?i)(?<![a-z])eng(?![a-z])|engineering|nominal|technisch"


def hardening_warnings(config: Config) -> Iterator[str]:
    """Each once for a table, though regions inherit it."""
    said = set()
    for key, material in keyed_materials(config):
        table = material.plasticity and material.plasticity.yield_stress
        if isinstance(table, YieldTable):
            for kind, doubt in _doubts(table, _young(material.elasticity)):
                if (mark := (kind, tuple(table.table))) not in said:
                    said.add(mark)
                    yield f"{dotted((*key, 'plasticity', 'yield_stress'))}: {doubt}"


def _doubts(table: YieldTable, young: float | None) -> Iterator[tuple[str, str]]:
    strains, stresses = np.transpose(table.table)
    heading, headings = table.headings[0], " and ".join(map(repr, table.headings))
    if is_percent := "%" in heading:
        yield "percent", f"the table's strains are headed {heading!r}, but 1 is read as 100 %."
    sign = young and _sign_of_total_strain(strains / (100 if is_percent else 1), stresses, young)
    if not sign and re.search(TOTAL, heading) and not re.search("(?i)plast", heading):
        sign = f"its first column is headed {heading!r}"
    if sign:
        advice = (
            "It must hold the plastic strain: take σ/E off each strain, from the yield stress on"
        )
        yield "total", f"the table looks like total strain, as {sign}. {advice}."
    sign = "it levels off at its end as a tensile test does at its peak" * _peaks(strains, stresses)
    if re.search(ENGINEERING, headings):
        sign = f"its columns are headed {headings}"
    if sign:
        advice = "It must hold the true stress s(1 + e) against the plastic strain ln(1 + e) − σ/E"
        yield "engineering", f"the table looks like engineering values, as {sign}. {advice}."


def _young(elasticity: Elasticity) -> float | None:
    given = {
        name: value.mean if isinstance(value, RandomField) else value
        for name, value in elasticity.constants.items()
    }
    if isinstance(given.get("young"), float):
        return float(given["young"])
    if any(isinstance(value, str) for value in given.values()):
        return None
    with np.errstate(all="ignore"):
        return float(young_and_poisson(given)[0])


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
