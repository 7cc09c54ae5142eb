"""The files that a `.geo` script may depend on, found without running it."""

import glob
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

from dissipfem.config.text.encodings import read_text
from dissipfem.mesh.readers.geo_script import SCRIPT_BYTES, STATEMENTS, is_script
from dissipfem.mesh.readers.geo_syntax import STRING, without_comments

NUMBER_FORMAT = re.compile(r"%[-+\d.]*[a-z]")


def script_sources(path: Path, within: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The script, each file that a text in it names, and their options."""
    yield path
    if path.resolve() not in within and is_script(path):
        text = STATEMENTS.sub(_unless_output, without_comments(read_text(path, SCRIPT_BYTES)))
        names = [each[1:-1].replace("\\", "/") for each in re.findall(STRING, text)]
        for name in names:
            for file in _files_meant(path.parent, name, names):
                yield from script_sources(file, (*within, path.resolve()))
    if (options := path.with_name(f"{path.name}.opt")).is_file():
        yield from script_sources(options, within)


def _unless_output(found: re.Match[str]) -> str:
    return "" if found["dropped"] or found["writer"] or found["printer"] else found[0]


def _files_meant(folder: Path, name: str, names: list[str]) -> list[Path]:
    """A name may be joined from a folder, a stem and a suffix, and may have a number put in."""
    is_ending = re.match(r"[._/-]\w", name) and "." in name
    stems = ["", *names] if is_ending else [""]
    folders = ["", *(each for each in names if each.endswith("/"))] if "." in name else [""]
    files: set[Path] = set()
    for start, stem in product(set(folders), set(stems)):
        path = folder.absolute() / (start + stem + name)
        pattern = NUMBER_FORMAT.sub("[0-9]*", glob.escape(str(path.relative_to(path.anchor))))
        with suppress(OSError, ValueError):  # Most texts are no file's name.
            matches = Path(path.anchor).glob(pattern) if "%" in name else [path]
            files.update(filter(Path.is_file, matches))
    return sorted(files)
