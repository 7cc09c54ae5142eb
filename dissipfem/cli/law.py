"""`dissipfem law`: what the tests of one point found, in words and in a figure."""

import math
from pathlib import Path

from dissipfem.cli.terminal import say
from dissipfem.config.schema.config import Config
from dissipfem.report.style import new_axes, styled
from dissipfem.results.history import csv_line
from dissipfem.runtime.errors import ConvergenceError, InputError
from dissipfem.studies.point_test import PATHS, Response, respond


def check_law(config: Config, strain: float, time: float | None, output: Path | None) -> None:
    """Raises `ConvergenceError` if a test fails."""
    duration = config.time.end if time is None else time
    if not (strain and math.isfinite(strain) and 0 < duration < math.inf):
        raise InputError("--strain must be a number other than 0, and --time a positive one")
    if (is_large := config.strain == "large") and abs(strain) >= 1:
        raise InputError(
            "with strain: large, --strain is an engineering strain, which the cycle also takes in "
            "compression. It must lie between -1 and 1"
        )
    if output and output.exists():
        raise InputError(f"{output} exists. Choose a new folder")
    if config.regions:
        say("This is the base material. Those of the regions are not tested.")
    if is_large:
        say("With strain: large, these are engineering strains and stresses.")
    responses = {path: respond(config, path, strain, duration) for path in PATHS}
    for path, response in responses.items():
        dissipates = "never negative" if response.least_dissipation >= -1e-9 else "NEGATIVE"
        say(
            f"{path.capitalize()}: stress {response.stress[-1]:.6g} at the strain {strain:g}. The "
            f"tangent is {response.tangent_gap:.0e} off finite differences, and the dissipation "
            f"is {dissipates}."
        )
    if output:
        _write(responses, output, is_large)
        say(f"The curves are in {output}")
    if failed := [path for path, response in responses.items() if not response.is_sound]:
        raise ConvergenceError(f"The law fails in {', '.join(failed)}.")


def _write(responses: dict[str, Response], folder: Path, is_large: bool) -> None:
    folder.mkdir(parents=True)
    with styled():
        labels = ("Engineering strain", "Engineering stress") if is_large else ("Strain", "Stress")
        figure, axes = new_axes(*labels)
        for path, response in reversed(responses.items()):
            rows = [("strain", "stress"), *zip(response.strain, response.stress, strict=True)]
            (folder / f"{path}.csv").write_text("".join(map(csv_line, rows)), encoding="utf-8")
            axes.plot(response.strain, response.stress, label=path)
        axes.locator_params(axis="x", nbins=5)
        axes.legend(reverse=True)
        figure.savefig(folder / "curves.png")
