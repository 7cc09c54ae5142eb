"""The fields of a run: frames for the page, figures of the last state, and an animation."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from dissipfem.report import profiles, volumes
from dissipfem.report.frames import Film
from dissipfem.report.maps import Canvas
from dissipfem.report.style import new_axes
from dissipfem.report.words import axis_labels
from dissipfem.results.summary import fracture_noun

FIGURE_PIXELS = 1000


@dataclass
class Panel:
    title: str
    field: str | None
    undeformed: list[Image.Image]
    deformed: list[Image.Image]

    def main_view(self, film: Film) -> list[Image.Image]:
        return self.deformed if film.shows_deformed and self.deformed else self.undeformed


def draw_panels(film: Film) -> list[Panel]:
    if film.dimension == 1:
        return [Panel("Profiles along the bar", None, list(profiles.draw_frames(film)), [])]
    if not film.fields:
        return []
    if film.dimension == 3:
        pictures = volumes.render(film)
    else:
        pictures = {}
        for deformed in (False, True):
            canvas = Canvas(film, deformed)
            names = [name for name in film.fields if deformed or not film.field(name).has_markers]
            for index in range(len(film.frames)):
                for name, image in canvas.draw(index, *names):
                    pictures.setdefault((name, deformed), []).append(image)
    return [
        Panel(
            _title(name, film),
            name,
            pictures[name, film.field(name).has_markers],
            pictures[name, True],
        )
        for name in film.fields
    ]


def _title(name: str, film: Film) -> str:
    if film.field(name).has_layers:
        return "Marker layers and active faults"
    if film.field(name).has_markers and film.is_large:
        return "Marker grid"
    if film.field(name).has_markers:
        return f"Marker grid, with the displacement × {film.magnification:g}"
    if (name, film.dimension) == ("phase_field", 3):
        return f"{fracture_noun(film.summary).capitalize()}, where v < {volumes.crack_level(film)}"
    return film.field(name).title


def last_states(film: Film, panels: list[Panel] | None = None) -> Iterator[tuple[str, Figure]]:
    """Each field of the last frame. In 3D, `panels` save rendering them again."""
    canvas = Canvas(film, film.shows_deformed, FIGURE_PIXELS) if film.dimension == 2 else None
    for index, name in enumerate(film.fields):
        figure, axes = new_axes(*axis_labels(film.summary))
        if film.dimension == 1:
            profiles.draw_profile(axes, film, name, film.frames[-1:])
        elif film.dimension == 2:
            draw_map(figure, axes, film, name, canvas)
        else:
            panels = panels or draw_panels(film)
            axes.imshow(panels[index].main_view(film)[-1])
            axes.set_axis_off()
            _add_colour_bar(figure, axes, film, name)
        title = f"{_title(name, film)}, at " * film.field(name).has_markers
        note = ", at true scale" * film.shows_deformed
        axes.set_title(f"{title}t = {film.frames[-1].time:g}{note}", fontsize=10)
        yield name, figure


def draw_map(
    figure: Figure, axes: Axes, film: Film, name: str, canvas: Canvas | None = None
) -> None:
    """A field of the last frame, in 2D."""
    has_lines = film.field(name).has_markers or film.shows_deformed
    if film.field(name).has_markers or not canvas:
        canvas = Canvas(film, has_lines, FIGURE_PIXELS)
    ((_, image),) = canvas.draw(-1, name)
    (left, bottom), (right, top) = canvas.low, canvas.high
    smoothing = "hanning" if has_lines else "none"
    axes.imshow(image.convert("RGB"), extent=(left, right, bottom, top), interpolation=smoothing)
    _add_colour_bar(figure, axes, film, name)


def _add_colour_bar(figure: Figure, axes: Axes, film: Film, name: str) -> None:
    field, scale = film.field(name), film.scale(film.frames[-1], name)
    if not field.has_scale:
        return
    colours = ScalarMappable(Normalize(scale.low, scale.high), field.colours)
    arrows = ("neither", "min", "max", "both")[scale.below + 2 * scale.above]
    # By default a tall body moves up to the bar, and its title runs into the bar's exponent.
    figure.colorbar(colours, ax=axes, label=field.title, extend=arrows, panchor=False)


def save_animation(film: Film, panel: Panel, path: Path) -> None:
    images = []
    for frame, picture in zip(film.frames, panel.main_view(film), strict=True):
        image = Image.new("RGB", (max(picture.width, 140), picture.height + 24), "white")
        image.paste(picture, (0, 24))
        ImageDraw.Draw(image).text((4, 2), f"t = {frame.time:g}", fill="black", font_size=16)
        images.append(image.quantize(method=Image.Quantize.FASTOCTREE))
    durations = [250] * (len(images) - 1) + [1500]
    images[0].save(
        path, save_all=True, append_images=images[1:], duration=durations, loop=0, optimize=False
    )
