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


def listing() -> Iterator[str]:
    """Each name, with the comment at the top of its config."""
    for name, path in examples().items():
        lines = path.read_text(encoding="utf-8").splitlines()
        comment = itertools.takewhile(lambda line: line.startswith("#"), lines)
        yield "\n".join([name, *(f"   {line[1:]}" for line in comment)])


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
