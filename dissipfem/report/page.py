"""`report.html` and `figures/`."""

import base64
import io
import logging
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from PIL import Image

from dissipfem.report import curves, meshes, pictures
from dissipfem.report.frames import Film, load_film
from dissipfem.report.style import SUFFIXES, save, styled
from dissipfem.results.files import write_atomically
from dissipfem.results.mapped import FIELDS, declared_fields
from dissipfem.results.narration import narrate
from dissipfem.results.result import Result
from dissipfem.results.summary import has_large_strain
from dissipfem.runtime.wording import counted

log = logging.getLogger(__name__)


def write_report(folder: Path) -> Path:
    """From whatever the folder holds now. If the fields cannot be drawn, the page says so."""
    result, figures = Result(folder), folder / "figures"
    figures.mkdir(exist_ok=True)
    plots, fields, problem = [], None, None
    with styled():
        for name, (title, draw) in curves.plots_of(result).items():
            save(draw(result), figures / name)
            plots.append((title, _embedded((figures / f"{name}.png").read_bytes())))
        try:
            fields = _fields(result, figures) if len(result.field_times) else None
            if meshes.has_adapted(result):
                save(meshes.last_mesh(result), figures / "mesh")
                plots.append(("The last mesh", _embedded((figures / "mesh.png").read_bytes())))
        except Exception as error:  # The curves stand without them.
            problem = f"The fields could not be drawn ({error})."
            log.warning(problem)
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    page = templates.get_template("page.html").render(
        summary=result.summary,
        is_large=has_large_strain(result.summary),
        story=narrate(result.summary),
        counted=counted,
        plots=plots,
        fields=fields,
        problem=problem,
        config=(folder / "config.yaml").read_text(encoding="utf-8"),
    )
    write_atomically(folder / "report.html", [page.encode(errors="replace")])
    return folder / "report.html"


def _fields(result: Result, figures: Path) -> dict[str, Any] | None:
    film = load_film(result)
    for name in {*FIELDS, *declared_fields(result.summary)} - {*film.fields}:
        # An earlier report may have drawn them.
        for suffix in SUFFIXES:
            (figures / f"{name}{suffix}").unlink(missing_ok=True)
    if not (panels := pictures.draw_panels(film)):
        return None
    for name, figure in pictures.last_states(film, panels):
        save(figure, figures / name)
    pictures.save_animation(film, panels[0], figures / "crack.gif")
    return {
        "times": [f"{frame.time:g}" for frame in film.frames],
        "starts_deformed": film.shows_deformed,
        "magnification": film.magnification if film.dimension > 1 else None,
        "view": int(film.is_large and film.dimension > 1),
        "panels": [{"title": panel.title, **_colour_bar(film, panel.field)} for panel in panels],
        "images": list(map(_views, panels)),
    }


def _colour_bar(film: Film, name: str | None) -> dict[str, Any]:
    if not (name and film.field(name).has_scale):
        return {"ends": None}
    return {
        "ends": [film.scale(frame, name).labels for frame in film.frames],
        "gradient": _gradient(film.field(name).colours),
    }


def _gradient(name: str) -> str:
    return ", ".join(map(to_hex, matplotlib.colormaps[name](np.linspace(0, 1, 17))))


def _views(panel: pictures.Panel) -> list[list[str]]:
    """Lines and cracks stay sharp. As PNG, the other maps would triple the page's size."""
    encode = _png if panel.field in (None, "phase_field") else _jpeg
    return [list(map(encode, view)) for view in (panel.undeformed, panel.deformed)]


def _jpeg(image: Image.Image) -> str:
    content = io.BytesIO()
    image.convert("RGB").save(content, "jpeg", quality=80, optimize=True)
    return _embedded(content.getvalue(), "jpeg")


def _png(image: Image.Image) -> str:
    content = io.BytesIO()
    image.save(content, "png", compress_level=3)
    return _embedded(content.getvalue())


def _embedded(image: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64," + base64.b64encode(image).decode()
