"""The plasticine's two faults, with rigid contact and remeshing."""

from statistics import median

from scripts.benchmarks.processes import REPEATS, Figures, profile, require, simulate
from tests.reference import EXTRUSION, extrusion_forces


def extrusion() -> Figures:
    simulate("extrusion", "--set", "time.end=0.02")
    runs = [simulate("extrusion") for _ in range(REPEATS)]
    result = runs[-1].result
    for name, force in extrusion_forces(result.history).items():
        require(abs(force / EXTRUSION[name] - 1) < 0.1, f"extrusion: the {name} is {force:.3g}")
    yield "extrusion, s", median(each.seconds for each in runs)
    yield "extrusion: new meshes", len(result.summary["remeshes"])
    yield from profile("extrusion", runs[-1])
