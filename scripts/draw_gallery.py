"""Runs every example, and writes the gallery: its picture, its comment and its time."""

import argparse
import io
import json
import re

from PIL import Image

import dissipfem
from dissipfem.cli.examples import description, examples
from dissipfem.config.load_peaks import step_times
from dissipfem.report.curves import plots_of
from dissipfem.report.frames import load_film
from dissipfem.report.style import styled
from scripts.benchmarks.processes import ROOT, simulate

FOLDER, PAGE = ROOT / "docs/figures/gallery", ROOT / "docs/reference/gallery.md"
SECONDS = FOLDER / "seconds.json"
HEADING = """# Gallery

Each example, with one figure of its report. `dissipfem example NAME` copies one, with its mesh.
[Examples](examples.md) says more of what they show.

The times are of one run on one core of the [benchmark's machine](performance.md), without the
report, while the other core was busy. A first run takes longer, as it compiles.
`python -m scripts.draw_gallery` writes this page.
"""
# The first that a run has is shown.
PREFERRED = (
    *("sections", "temperature", "pore_pressure", "marker_layers", "accumulated_shear"),
    *("phase_field", "accumulated_plastic_strain", "plastic_strain_norm", "marker_grid", "stress"),
)
CHOSEN = {
    "triaxial_series": "envelope",
    "brazilian_disc": "phase_field",
    "shear_band": "temperature",
    "snap_back": "force",
    "steel_304l": "measurement_0",
    "twin_flaws": "phase_field",
}


def figure_of(name: str, result: dissipfem.Result) -> str:
    if name in CHOSEN or result.summary["dimension"] == 1:
        return CHOSEN.get(name, "energies")
    known = [*plots_of(result), *load_film(result).fields]
    return next(each for each in PREFERRED if each in known)


def draw(name: str) -> float:
    """Returns the seconds of the run."""
    first_step = step_times(dissipfem.load(examples()[name]))[1]
    simulate(name, "--set", f"time.end={first_step}")
    run, content = simulate(name), io.BytesIO()
    with styled():
        run.result.figure(figure_of(name, run.result)).savefig(content, dpi=80)
    Image.open(content).convert("RGB").quantize(128).save(FOLDER / f"{name}.png", optimize=True)
    return float(f"{run.seconds:.2g}")


def page(seconds: dict[str, float]) -> str:
    entries = [HEADING]
    for name, path in examples().items():
        comment = re.sub(r"([*$|<])", r"\\\1", "\n".join(description(path)))
        entries.append(
            f"## `{name}`\n\n{comment}\n\n![{name}](../figures/gallery/{name}.png)\n\n"
            f"[`{path.name}`](../../configs/{path.name}) takes {seconds[name]:g} s.\n"
        )
    return "\n".join(entries)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m scripts.draw_gallery", description=__doc__)
    parser.add_argument("names", nargs="*", choices=list(examples()), help="by default all")
    FOLDER.mkdir(exist_ok=True)
    for chosen in parser.parse_args().names or examples():
        taken = {chosen: draw(chosen)}
        known = json.loads(SECONDS.read_text()) if SECONDS.exists() else {}
        SECONDS.write_text(json.dumps(known | taken, indent=0, sort_keys=True) + "\n")
        print(taken, flush=True)
    PAGE.write_text(page(json.loads(SECONDS.read_text())), encoding="utf-8")
