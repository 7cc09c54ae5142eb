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

from dissipfem.report import curves, pictures
from dissipfem.report.frames import FIELDS, load_film
from dissipfem.report.style import save, styled
from dissipfem.results.files import write_atomically
from dissipfem.results.result import Result
from dissipfem.results.summary import narrate

log = logging.getLogger(__name__)


def write_report(folder: Path) -> Path:
    """From whatever the folder holds now. If the fields cannot be drawn, the page says so."""
    result, figures = Result(folder), folder / "figures"
    figures.mkdir(exist_ok=True)
    plots, fields, problem = [], None, None
    with styled():
        if result.summary["peak_force"] and len(result.history["time"]):
            for name, (title, draw) in curves.PLOTS.items():
                save(draw(result), figures / name)
                plots.append((title, _embedded((figures / f"{name}.png").read_bytes())))
        try:
            fields = _fields(result, figures) if len(result.field_times) else None
        except Exception as error:  # The curves stand without them.
            problem = f"The fields could not be drawn ({error})."
            log.warning(problem)
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    page = templates.get_template("page.html").render(
        summary=result.summary,
        story=narrate(result.summary),
        plots=plots,
        fields=fields,
        problem=problem,
        config=(folder / "config.yaml").read_text(encoding="utf-8"),
    )
    write_atomically(folder / "report.html", [page.encode(errors="replace")])
    return folder / "report.html"


def _fields(result: Result, figures: Path) -> dict[str, Any]:
    film, dimension = load_film(result), result.summary["dimension"]
    panels = pictures.draw_panels(film, dimension)
    pictures.save_last_state(film, panels, dimension, figures)
    pictures.save_animation(film, panels[0], figures / "crack.gif")
    return {
        "times": [f"{frame.time:g}" for frame in film.frames],
        "magnification": film.magnification if dimension > 1 else None,
        "panels": [
            {
                "title": panel.title,
                "tops": panel.field and [str(frame.scale(panel.field)) for frame in film.frames],
                "gradient": panel.field and _gradient(FIELDS[panel.field].colours),
            }
            for panel in panels
        ],
        "images": [
            [list(map(_png, view)) for view in (each.undeformed, each.deformed)] for each in panels
        ],
    }


def _gradient(name: str) -> str:
    return ", ".join(map(to_hex, matplotlib.colormaps[name](np.linspace(0, 1, 17))))


def _png(image: Image.Image) -> str:
    content = io.BytesIO()
    image.save(content, "png", compress_level=3)
    return _embedded(content.getvalue())


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
