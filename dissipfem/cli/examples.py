"""`dissipfem example`: the configs and meshes that ship with the package."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from dissipfem.runtime.errors import InputError, suggestion

PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
ROOT = PACKAGE / "examples" if (PACKAGE / "examples").is_dir() else PACKAGE.parent


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / "configs").glob("*.yaml"))}


def description(config: Path) -> list[str]:
    """The lines of the comment at its top."""
    lines = config.read_text(encoding="utf-8").splitlines()
    return [line[2:] for line in itertools.takewhile(lambda line: line.startswith("#"), lines)]


def listing() -> Iterator[str]:
    for name, path in examples().items():
        yield "\n    ".join([name, *description(path)])


def copy_example(name: str) -> list[str]:
    """Into the working directory. A file that is there already must be the same."""
    name, known = name.removesuffix(".yaml"), examples()
    if name not in known:
        raise InputError(f"there is no example '{name}'.{suggestion(name, known)}")
    text = known[name].read_text(encoding="utf-8")
    files = {f"{name}.yaml": text.replace("../meshes/", "").encode()}
    for mesh in re.findall(r"\.\./meshes/([\w.]+)", text):
        files[mesh] = (ROOT / "meshes" / mesh).read_bytes()
    for table in re.findall(r"(?:table|file): (\w+\.csv)", text):
        files[table] = (ROOT / "configs" / table).read_bytes()
    for path in map(Path, files):
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == files[path.name]):
            raise InputError(f"{path} exists already, and is left as it is")
    for file, content in files.items():
        Path(file).write_bytes(content)
    return list(files)
