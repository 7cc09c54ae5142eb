"""Redraws docs/figures from real runs, which are kept in results/figures."""

import argparse
import csv
import itertools
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import dissipfem
from dissipfem.report import curves, envelope, meshes, pictures, regimes
from dissipfem.report.frames import load_film
from dissipfem.report.maps import Canvas
from dissipfem.report.style import styled

ROOT = Path(__file__).parents[1]
RUNS = ROOT / "results/figures"
YIELD_STRESS = "material.plasticity.yield_stress=0.5:1.7:13"
# A bar of each model, and the parameter that makes the model.
MAPS = {
    "Model 1": ("bar_model1_yields", "β₁", "material.viscoelasticity.viscosity=1e-4:1:9:log"),
    "Model 2": ("bar_model2_yields", "β₂", "material.plasticity.viscosity=1e-3:10:9:log"),
    "Model 3": ("bar_model3_cracks", "k", "material.plasticity.kinematic_hardening=1e-3:10:9:log"),
}


def call(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "dissipfem", *map(str, arguments), "--quiet"], check=True)


def solved(name: str, *options: str) -> dissipfem.Result:
    call("run", ROOT / f"configs/{name}.yaml", "-o", RUNS / name, "--overwrite", *options)
    return dissipfem.Result(RUNS / name)


def bars() -> Figure:
    names = sorted(path.stem for path in ROOT.glob("configs/bar_*.yaml"))
    figure, legend = Figure(figsize=(12, 11), layout="constrained"), {}
    for index, name in enumerate(names, 1):
        axes = figure.add_subplot(5, 3, index, xlabel="t")
        axes.set_title(name, fontsize=10)
        curves.draw_energies(axes, solved(name, "--no-report"))
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="center", bbox_to_anchor=(0.67, 0.1), ncols=3)
    return figure


def plate(name: str) -> Figure:
    result, figure = solved(name, "--no-report"), Figure(figsize=(12, 3.3), layout="constrained")
    *maps, energies = figure.subplots(1, 3)
    film = load_film(result)
    for axes, field in zip(maps, ("phase_field", "plastic_strain_norm"), strict=True):
        pictures.draw_map(figure, axes, film, field)
    curves.draw_energies(energies, result)
    energies.set(xlabel="t", ylabel="energy")
    energies.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def examples() -> Figure:
    figure = Figure(figsize=(13, 9), layout="constrained")
    cracks = ("sent", "sheared_plate", "stiff_inclusion", "ductile_specimen", "cracked_block")
    fields = dict.fromkeys(cracks, "phase_field") | {"thick_cylinder": "plastic_strain_norm"}
    for panel, (name, field) in zip(figure.subfigures(3, 2).flat, fields.items(), strict=True):
        result = solved(name)
        shown, force = panel.subplots(1, 2, width_ratios=(3, 2))
        panel.suptitle(name)
        if result.summary["dimension"] == 2:
            pictures.draw_map(figure, shown, load_film(result), field)
        else:
            animation = Image.open(result.folder / "figures/crack.gif")
            animation.seek(animation.n_frames // 2)
            shown.imshow(animation.convert("RGB"))
            shown.set_axis_off()
        (curve,) = curves.load_curves([result])
        force.plot(curve.along, curve.values)
        force.set(xlabel="displacement", ylabel="force")
    return figure


def gallery(fields: dict[str, str], columns: int = 2) -> Figure:
    """For each example, a field of its last state and a curve."""
    rows = -(-len(fields) // columns)
    figure = Figure(figsize=(6.5 * columns, 3.2 * rows), layout="constrained")
    panels = figure.subfigures(rows, columns, squeeze=False).flat
    for panel, (name, field) in zip(panels, fields.items(), strict=False):
        result = solved(name, "--no-report", "--set", "output.every=0")
        shown, plot = panel.subplots(1, 2, width_ratios=(3, 2))
        panel.suptitle(name)
        film = replace(load_film(result), fields=[field])
        if film.dimension == 2:
            pictures.draw_map(figure, shown, film, field)
        else:
            shown.imshow(pictures.draw_panels(film)[0].deformed[-1])
            shown.set_axis_off()
        history = result.history
        if name == "tearing":
            shown.set(ylim=(-0.1, 7))
        if "crack_volume" in history:
            plot.plot(history["crack_volume"], history["time"])
            plot.set(xlabel="volume", ylabel="pressure")
            shown.set(xlim=(-2, 2), ylim=(-1.5, 1.5))
        else:
            (curve,) = curves.load_curves([result])
            plot.plot(curve.along, curve.values)
            plot.set(xlabel=curve.xlabel.split()[0].lower(), ylabel="force")
    return figure


def maps(name: str, *fields: str, height: float = 3.8) -> Figure:
    film = load_film(solved(name, "--no-report", "--set", "output.every=0"))
    figure = Figure(figsize=(4.8 * len(fields), height), layout="constrained")
    for axes, field in zip(figure.subplots(1, len(fields)), fields, strict=True):
        pictures.draw_map(figure, axes, film, field)
    return figure


def fault() -> Figure:
    result = solved("plasticine_faults", "--no-report", "--set", "output.every=0")
    figure, film = Figure(figsize=(12, 3.5), layout="constrained"), load_film(result)
    *maps, force = figure.subplots(1, 3)
    for axes, field in zip(maps, ("marker_grid", "shear_rate"), strict=True):
        pictures.draw_map(figure, axes, film, field)
    (curve,) = curves.load_curves([result])
    force.plot(curve.along, curve.values)
    force.set(xlabel="travel of the indenter", ylabel="force")
    return figure


def rock() -> Figure:
    figure = Figure(figsize=(13, 3.8), layout="constrained")
    series, *maps = figure.subplots(1, 3, width_ratios=(4, 3, 5))
    envelope.draw_envelope(series, solved("triaxial_series", "--no-report"))
    fields = {"brazilian_disc": "phase_field", "slope": "accumulated_shear"}
    for axes, (name, field) in zip(maps, fields.items(), strict=True):
        result = solved(name, "--no-report", "--set", "output.every=0")
        pictures.draw_map(figure, axes, replace(load_film(result), fields=[field]), field)
    return figure


def draw_frames(panels: list[Axes], result: dissipfem.Result, field: str = "marker_layers") -> None:
    """Of the last steps that have fields."""
    film = load_film(result)
    canvas = Canvas(film, deformed=True, pixels=900)
    for index, axes in enumerate(panels, -len(panels)):
        ((_, image),) = canvas.draw(index, field)
        axes.imshow(image, interpolation="hanning")
        axes.set_title(f"travel {film.frames[index].time:g}", fontsize=10)
        axes.set_axis_off()


def extrusion() -> Figure:
    result = solved("extrusion", "--no-report", "--set", "output.every=40")
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    panels = figure.subplot_mosaic("abcdF;efghF")
    force, maps = panels.pop("F"), list(panels.values())
    draw_frames(maps[:4], result)
    draw_frames(maps[4:], result, "phase_field")
    for axes in maps:
        width, height = axes.get_xlim()[1], axes.get_ylim()[0]
        axes.set(xlim=(0.08 * width, 0.92 * width), ylim=(0.96 * height, 0.1 * height))
    for axes in maps[4:]:
        axes.set_title("")
    force.plot(result.history["time"], result.history["force_indenter_y"])
    force.set(xlabel="travel", ylabel="force")
    return figure


def sandbox() -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    result = solved("sandbox", "--no-report", "--set", "output.every=54")
    draw_frames(list(figure.subplots(3)), result)
    return figure


def second_fault() -> Figure:
    folder, starts, residuals = (
        RUNS / "second-fault",
        (0.1, 0.25, 0.4, 0.55),
        (0.35, 0.87, 1.2, 1.55),
    )
    boxes = (f"{{from: [{x}, -1], to: [{x + 0.3:g}, 0], radius: 0.04}}" for x in starts)
    call(
        *("sweep", ROOT / "configs/extrusion.yaml", "-o", folder, "--set", "output.every=8"),
        *("--vary", f"rigid_bodies.0.box={','.join(boxes)}"),
        *("--vary", f"material.plasticity.residual_yield_stress={','.join(map(str, residuals))}"),
    )
    with (folder / "sweep.csv").open() as stream:
        results = [dissipfem.Result(folder / row["folder"]) for row in csv.DictReader(stream)]
    figure = Figure(figsize=(12, 10), layout="constrained")
    cases = itertools.product(starts, residuals)
    for axes, result, (x, residual) in zip(figure.subplots(4, 4).flat, results, cases, strict=True):
        draw_frames([axes], result, "phase_field")
        force = axes.inset_axes((0.68, 0, 0.32, 0.19), xticks=[], yticks=[], ylim=(0, 1.4))
        force.plot(result.history["time"], result.history["force_indenter_y"], linewidth=1)
        force.patch.set_alpha(0)
        title = f"indenter from x = {x}, residual {residual / 3**0.5:.0%}"
        axes.set_title(title, fontsize=10)
    return figure


def adaptive() -> Figure:
    result = solved("adaptive_crack", "--no-report")
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    for axes, index in zip(figure.subplots(1, 3), (0, 18, -1), strict=True):
        meshes.draw_mesh(axes, result, index)
    return figure


def regime_maps() -> Figure:
    figure, seen = Figure(figsize=(12, 3.9), layout="constrained"), []
    for axes, (model, (name, symbol, second)) in zip(
        figure.subplots(1, 3), MAPS.items(), strict=True
    ):
        folder, varied = RUNS / f"{name}-map", ("--vary", YIELD_STRESS, "--vary", second)
        call(
            "sweep", ROOT / f"configs/{name}.yaml", "-o", folder, *varied, "--set", "output.every=0"
        )
        with (folder / "sweep.csv").open() as stream:
            found = [row["regime"] for row in csv.DictReader(stream)]
        regimes.draw_regimes(axes, json.loads((folder / "sweep.json").read_text())["grid"], found)
        axes.set(title=model, xlabel="τ", ylabel=symbol)
        seen += found
    figure.legend(handles=regimes.regime_legend(seen), loc="outside lower center", ncols=5)
    return figure


def twin_flaws() -> Figure:
    figure = Figure(figsize=(9, 3), layout="constrained")
    curve, profile = figure.subplots(1, 2)
    for setting in ("false", "true"):
        result = solved("twin_flaws", "--no-report", "--set", f"solver.stability={setting}")
        history, grid = result.history, result.fields()
        curve.plot(history["time"], history["force_right_x"], label=f"stability: {setting}")
        order = grid.points[:, 0].argsort()
        profile.plot(grid.points[order, 0], grid["phase_field"][order])
    curve.set(xlabel="Displacement", ylabel="Stress")
    profile.set(xlabel="x", ylabel="v at the end")
    curve.legend()
    return figure


FIGURES = {
    "bars": bars,
    "beam": lambda: plate("beam_model3"),
    "plasticine": lambda: plate("plasticine"),
    "examples": examples,
    "regimes": regime_maps,
    "adaptive": adaptive,
    "twin_flaws": twin_flaws,
    "fault": fault,
    "rock": rock,
    "extrusion": extrusion,
    "second_fault": second_fault,
    "sandbox": sandbox,
    "faults": lambda: gallery(
        dict.fromkeys(
            ("biaxial_fault", "plasticine_faults", "normal_faults", "strike_slip"), "marker_grid"
        )
    ),
    "large_strain": lambda: gallery(
        dict.fromkeys(("necking", "tearing"), "accumulated_plastic_strain")
        | {"folding": "marker_grid"}
    ),
    "shear_band": lambda: maps("shear_band", "temperature", "accumulated_plastic_strain"),
    "injection": lambda: maps("injection", "pore_pressure", "accumulated_shear", height=2.4),
    "rift": lambda: solved("rift", "--no-report").figure("sections"),
    "specimens": lambda: gallery(
        dict.fromkeys(
            (
                "concrete_beam",
                "steel_specimen",
                "random_plate",
                "quenched_slab",
                "pressurised_crack",
            ),
            "phase_field",
        )
        | {"notched_round_bar": "plastic_strain_norm"}
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/figures", description=__doc__)
    parser.add_argument("figures", nargs="*", choices=list(FIGURES), help="by default all")
    for chosen in parser.parse_args().figures or FIGURES:
        with styled():
            FIGURES[chosen]().savefig(target := ROOT / f"docs/figures/{chosen}.png", dpi=100)
        print(target)
