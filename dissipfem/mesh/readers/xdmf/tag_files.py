"""Tags in files of their own, as FEniCS users save them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from dissipfem.config.schema.mesh import XDMF_SUFFIXES
from dissipfem.mesh.description import UsedNames
from dissipfem.mesh.readers.damage import refusing_damage
from dissipfem.mesh.readers.xdmf.grids import SIDES, Grid, GridFile
from dissipfem.runtime.errors import InputError, Mistake

DAMAGED = "it or its data file is damaged or truncated"


def named_tags(paths: list[Path], mesh: list[Grid], notes: list[str]) -> list[Grid]:
    grids = []
    for path in dict.fromkeys(paths):
        try:
            with refusing_damage(DAMAGED):
                file = GridFile(path)
                grids += _tags_on(mesh, file.read())
        except OSError as error:
            raise InputError(Mistake(f"{error.filename}: {error.strerror}", ("tags",))) from None
        except InputError as error:
            raise InputError(Mistake(f"{path}: {error}", ("tags",))) from None
        notes += file.notes
    return grids


def tags_beside(path: Path, mesh: list[Grid], notes: list[str]) -> list[Grid]:
    """The tags of the files in the mesh's folder that fit it, unless there is a choice to make."""
    fitting, unfit = _survey(path, mesh)
    claims = Counter(each for grids in (mesh, *fitting.values()) for each in _dimensions(grids))
    taken = [name for name in fitting if all(claims[d] == 1 for d in _dimensions(fitting[name]))]
    if taken:
        notes.append(
            f"Tags are taken from {', '.join(taken)}, found beside {path.name}. To choose the "
            "files yourself, list them in mesh.tags; [] takes none."
        )
    if left := [name for name in fitting if name not in taken and _is_news(fitting[name], mesh)]:
        notes.append(
            f"The tags in {', '.join(left)} fit {path.name}, but are not read, as there are "
            "several of their kind. List the files that you mean in mesh.tags; [] takes none."
        )
    if max(grid.dimension for grid in mesh) - 1 not in claims:
        notes += [
            f"{name} lies beside {path.name}, but cannot serve as its mesh.tags: {cause}."
            for name, cause in unfit.items()
        ]
    return [grid for name in taken for grid in fitting[name]]


def lacks_names(mesh: list[Grid], used: UsedNames) -> bool:
    """If not, the config runs on the mesh alone, and no file beside it may change its meaning."""
    dimension = max(grid.dimension for grid in mesh)
    of_cells = _names(grid for grid in mesh if grid.dimension == dimension)
    return bool(
        used.in_regions - of_cells - {*SIDES} or used.in_conditions - _names(mesh) - {*SIDES}
    )


def rival_tags(path: Path, mesh: list[Grid], used: UsedNames) -> Iterator[str]:
    """Where a condition acts on whole cells, and facets of that name lie in another file."""
    dimension = max(grid.dimension for grid in mesh)

    def of_facets(grids: list[Grid]) -> set[str]:
        return _names(grid for grid in grids if min(grid.dimensions) < dimension)

    if doubtful := used.in_conditions & _names(mesh) - of_facets(mesh):
        for name, grids in _survey(path, mesh)[0].items():
            if shared := sorted(doubtful & of_facets(grids)):
                yield (
                    f"`where: {shared[0]}` selects cells of {path.name}. If you mean the facets in "
                    f"{name}, list that file in mesh.tags; [] ends this warning."
                )


def _names(grids: Iterable[Grid]) -> set[str]:
    names: set[str | int | None] = set()
    for grid in grids:
        names.update(name for name, _ in (*grid.cell_sets, *grid.node_sets))
        names.update(each for group in grid.tag_groups() for each in (group.name, group.number))
    return {str(name).strip().casefold() for name in names - {None}}


def _survey(path: Path, mesh: list[Grid]) -> tuple[dict[str, list[Grid]], dict[str, str]]:
    """The tags of each file that fits, and why those that may be of facets do not."""
    fitting, unfit = {}, {}
    for other in sorted(path.parent.glob("*")):
        if other.suffix.lower() not in XDMF_SUFFIXES or not other.is_file() or other.samefile(path):
            continue
        with suppress(InputError, OSError), refusing_damage(DAMAGED):
            if not (file := GridFile(other)).may_hold_tags:
                continue
            grids = []
            try:
                grids = file.read()
                fitting[other.name] = _tags_on(mesh, grids)
            except FileNotFoundError as error:
                unfit[other.name] = f"{Path(error.filename).name} is missing"
            except InputError as error:
                if grids and max(g.dimension for g in grids) < max(g.dimension for g in mesh):
                    unfit[other.name] = str(error)
    return fitting, unfit


def _tags_on(mesh: list[Grid], grids: list[Grid]) -> list[Grid]:
    from dissipfem.mesh.readers.xdmf.fitting import Body  # SciPy is slow to import.

    assert mesh[0].points is not None
    fitted = Body(mesh[0].points, mesh).fit(grids)
    if not (tagged := [grid for grid in fitted if grid.tags or grid.cell_sets or grid.node_sets]):
        raise InputError("it has no tags: no whole numbers on its elements")
    return tagged


def _dimensions(grids: list[Grid]) -> set[int]:
    return {each for grid in grids if grid.tags for each in grid.dimensions}


def _is_news(grids: list[Grid], mesh: list[Grid]) -> bool:
    """Another copy of a tagged mesh is not worth a word."""

    def kinds(some: list[Grid]) -> set[tuple[int, str]]:
        return {(each, name) for grid in some for each in grid.dimensions for name in grid.tags}

    return not kinds(grids) <= kinds(mesh)
