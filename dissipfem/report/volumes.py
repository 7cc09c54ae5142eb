"""Frames of a 3D run. They are rendered in a child process: without EGL, VTK crashes."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from dissipfem.report import markers, rigid_bodies
from dissipfem.report.frames import Film, Frame
from dissipfem.results.summary import COHESIVE, FAULT, SOFTENED
from dissipfem.runtime.arrays import Floats

PIXELS = [520, 460]
SECONDS = 900


def crack_level(film: Film) -> float:
    """The v below which the body is drawn as broken."""
    return SOFTENED if film.summary.get("fracture") in (FAULT, COHESIVE) else 0.2


def render(film: Film) -> dict[tuple[str, bool], list[Image.Image]]:
    """The frames by field, and by whether the body is deformed."""
    with tempfile.TemporaryDirectory(prefix="dissipfem-") as scratch:
        exchange = Path(scratch, "film")
        exchange.write_bytes(pickle.dumps(film))
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, exchange],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=SECONDS,
            check=False,
        )
        if child.returncode != 0:
            raise RuntimeError(
                f"pyvista stopped with status {child.returncode}. Without a screen it needs EGL: "
                "on Debian, libegl1, libegl-mesa0 and libgl1-mesa-dri"
            )
        return pickle.loads(exchange.read_bytes())


def _render_here(film: Film) -> dict[tuple[str, bool], list[Image.Image]]:
    import pyvista

    plotter = pyvista.Plotter(off_screen=True, window_size=PIXELS)
    plotter.set_background("white")
    low, high = film.bounds(deformed=film.shows_deformed)
    centre = (low + high) / 2
    eye = centre + 2.3 * np.linalg.norm(high - low) * np.array([-0.5, 0.47, -0.73])
    plotter.camera_position = [eye, centre, (0, 1, 0)]
    plotter.add_axes(color="black")
    initial = _add_outline(plotter, film) if film.is_large else []
    pictures: dict[tuple[str, bool], list[Image.Image]] = {}
    for frame in film.frames:
        for deformed in (False, True):
            for actor in initial:
                actor.visibility = deformed
            body = _body(film, frame, deformed)
            surface = body.extract_surface(algorithm="dataset_surface")
            edges = surface.extract_feature_edges()
            rigid = _add_rigid_bodies(plotter, frame, low, high) if deformed else []
            for name in film.fields:
                if film.field(name).has_markers and not deformed:
                    continue
                actors = _add_field(plotter, film, frame, body, surface, name)
                if edges.n_points:
                    actors.append(plotter.add_mesh(edges, color="#333333", reset_camera=False))
                plotter.reset_camera_clipping_range()
                plotter.render()
                image = Image.fromarray(plotter.screenshot(return_img=True))
                pictures.setdefault((name, deformed), []).append(image)
                plotter.remove_actor(actors, render=False)
            plotter.remove_actor(rigid, render=False)
    return pictures


def _add_rigid_bodies(plotter: Any, frame: Frame, low: Floats, high: Floats) -> list[Any]:
    """Their surfaces between the corners `low` and `high`, faint so that they hide nothing."""
    import pyvista

    axes, actors = rigid_bodies.lattice(low, high, 3), []
    style = {"color": rigid_bodies.COLOUR, "opacity": 0.4, "smooth_shading": True}
    for shape in frame.rigid_bodies:
        gaps = rigid_bodies.gaps(shape, axes).ravel(order="F")
        if (surface := pyvista.RectilinearGrid(*axes).contour([0], gaps)).n_points:
            actors.append(plotter.add_mesh(surface, reset_camera=False, render=False, **style))
    return actors


def _add_outline(plotter: Any, film: Film) -> list[Any]:
    """A round body has no edges along it, so its silhouette is drawn too."""
    style = {"color": markers.OUTLINE_COLOUR, "line_width": 1.5}
    actors = [plotter.add_silhouette(markers.oriented_surface(film.whole), **style)]
    if (edges := markers.outline(film.whole)).n_points:
        actors.append(plotter.add_mesh(edges, reset_camera=False, **style))
    for actor in actors:
        actor.prop.lighting = False
    return actors


def _body(film: Film, frame: Frame, deformed: bool) -> Any:
    body = frame.grid.copy()
    body.points = body.points + deformed * film.magnification * frame.displacement
    for name in film.fields:
        (body.point_data if film.field(name).on_nodes else body.cell_data)[name] = frame.values[
            name
        ]
    return body


def _add_field(
    plotter: Any, film: Film, frame: Frame, body: Any, surface: Any, name: str
) -> list[Any]:
    """v as the crack inside a faint body, and the other fields on the body's surface."""
    common = {"reset_camera": False, "render": False, "show_scalar_bar": False}
    limits = film.scale(frame, name)[:2]
    colours = {"scalars": name, "cmap": film.field(name).colours, "clim": limits}
    if film.field(name).has_markers:
        motion = film.magnification * frame.displacement
        lines = markers.marker_lines(frame.grid, motion, 3, film.whole)
        return [
            plotter.add_mesh(surface, ambient=0.5, diffuse=0.5, **colours, **common),
            plotter.add_mesh(lines, color=markers.COLOUR, line_width=2, lighting=False, **common),
        ]
    if name != "phase_field":
        return [plotter.add_mesh(surface, ambient=0.35, diffuse=0.65, **colours, **common)]
    actors = [plotter.add_mesh(surface, color="#9fb8d0", opacity=0.15, **common)]
    if body[name].min() < crack_level(film):
        crack = body.clip_scalar(name, value=crack_level(film))
        actors.append(plotter.add_mesh(crack, ambient=0.2, **colours, **common))
    return actors


if __name__ == "__main__":
    _exchange = Path(sys.argv[1])
    _exchange.write_bytes(pickle.dumps(_render_here(pickle.loads(_exchange.read_bytes()))))
