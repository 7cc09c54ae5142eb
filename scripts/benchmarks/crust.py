"""Friction on a fine mesh, beside the release whose iterations stalled there."""

from scripts.benchmarks.processes import REPEATS, Figures, pair, profile, require, simulate
from scripts.benchmarks.rivals import released
from tests.reference import fault_dip

RELEASE = "410c8c4"
SHORT = ("--set", "time.end=0.005")


def crust() -> Figures:
    sides = {RELEASE: released(RELEASE), "now": {}}
    runs = {side: [] for side in sides}
    for variables in sides.values():
        simulate("extended_crust", *SHORT, **variables)
    for side in list(sides) * REPEATS:
        runs[side].append(simulate("extended_crust", **sides[side]))
    before, now = (each[-1].result for each in runs.values())
    forces = before.history["force_right_x"], now.history["force_right_x"]
    require(abs(forces[1][-1] / forces[0][-1] - 1) < 0.02, "crust: the last forces differ")
    require(abs(fault_dip(before.fields()) - fault_dip(now.fields())) < 1, "crust: the dips differ")
    yield from pair("extended_crust, against the release", runs)
    yield from profile("extended_crust", runs["now"][-1])


def crust_meshes() -> Figures:
    for rows in (25, 50, 100):
        cells = f"mesh.rectangle.cells=[{4 * rows}, {rows}]"
        run = simulate("extended_crust", "--set", cells, "--set", "output.every=0")
        name = f"extended_crust, {4 * rows} x {rows}"
        yield f"{name}, s", run.seconds
        yield f"{name}: dip, degrees", fault_dip(run.result.fields())
        yield f"{name}: last force", run.result.history["force_right_x"][-1]
        yield f"{name}: steps in stages", run.result.summary["counts"].get("relaxations", 0)
