"""What has been made of a material's tensile test, in words."""

from collections.abc import Iterator

import numpy as np

from dissipfem.config.schema.material import Material
from dissipfem.config.schema.tensile_test import TensileTest

SHOWN_STRAINS = (0.002, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)


def tensile_test_of(material: Material) -> TensileTest | None:
    value = material.plasticity and material.plasticity.yield_stress
    return value if isinstance(value, TensileTest) else None


def describe_tensile_test(test: TensileTest) -> Iterator[str]:
    found = test.conversion
    line, data, end = found.line, found.data, found.data.strains[-1]
    scale = f", times {test.scale[0]:g} and {test.scale[1]:g}" if test.scale else ""
    yield f"Its tensile test has {len(test.table):,} rows of engineering strain and stress{scale}."
    elastic = f"has the slope {line.slope:.4g}, or {line.slope / found.young:.2f} E,"
    if not line.is_resolved:
        elastic = f"shows in too few rows. It is given the slope {line.slope:.4g},"
    yield f"  The elastic line {elastic} and no stress at a strain of {line.zero:.2g}."
    if data.upper_yield:
        yield f"  The upper yield point, {data.upper_yield:.4g}, is left out."
    stretch = np.exp(end + (true := data.stresses[-1]) / found.young)
    yield (
        f"  The data go from p = {found.rows[1, 0]:.2g} to p = {end:.3g}, and end "
        f"{'at the peak' if data.has_peak else 'before a peak'}: a strain of {stretch - 1:.3g} and "
        f"a stress of {true / stretch:.4g}, or a true stress of {true:.4g}."
    )
    voce = f", with a share of {test.saturation:g} of Voce's law" * bool(test.saturation)
    yield f"  The continuation begins there: a power law of exponent {data.exponent:.3g}{voce}."
    yield f"  The true curve:{'p':>9} {'stress':>10}"
    measured = [0, *(each for each in SHOWN_STRAINS if each < 0.9 * end), end]
    for strain in (*measured, *(each for each in SHOWN_STRAINS if each > 1.1 * end)):
        stress = np.interp(strain, found.curve.strains, found.curve.stresses)
        remark = "  continued" if strain > end else "  the data end" * bool(strain == end)
        yield f"{strain:26.3g} {stress:10.4g}{remark}"
