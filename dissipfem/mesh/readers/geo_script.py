"""Copies of `.geo` scripts that take parameters and leave the user's files alone.

A script may compute a file's name. So a copy is made only when gmsh is about to read it: each
statement that reads a script or writes a file first prints a request, and waits for our answer.
"""

import glob
import os
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from dissipfem.config.text.encodings import read_text
from dissipfem.mesh.readers.geo_mirror import Mirror, detach
from dissipfem.mesh.readers.geo_parameters import Parameters
from dissipfem.mesh.readers.geo_syntax import (
    STRING,
    UP_TO_SEMICOLON,
    line_ends,
    split_outside_brackets,
    without_comments,
)
from dissipfem.runtime.errors import InputError

SCRIPT_BYTES = 200_000_000
COPIED_BYTES = 20_000_000
MOST_READINGS = 900  # gmsh keeps each one open, and 1024 open files is a common limit.
COMMAND = r"(?<![\w.])(?:{})\b(?!\s*[-+*/]?[.=])"
STATEMENTS = re.compile(
    rf"""(?P<dropped>{COMMAND.format("Print")}
        |\bGeneral\s*\.\s*(?:Verbosity|Terminal|AbortOnError|LogFileName)\s*=(?!=)){UP_TO_SEMICOLON};
    |(?P<exit>{COMMAND.format("Exit")}){UP_TO_SEMICOLON};
    |(?P<reader>{COMMAND.format("Include|Merge|MergeWithBoundingBox")})(?P<source>{UP_TO_SEMICOLON});
    |(?P<writer>{COMMAND.format("Save|CreateDir")}(?:\s+View\s*\[[^;"']*\])?)(?P<target>{UP_TO_SEMICOLON});
    |(?P<printer>\bPrintf\b{UP_TO_SEMICOLON});
    |(?P<shape>\bShapeFromFile\s*\(\s*{STRING})
    |{STRING}""",
    re.VERBOSE,
)
LATER_READING = re.compile(r"\b(?:Merge|Include|ShapeFromFile|ListFromFile|FileName|\w*System)")
PROGRAMS = re.compile(COMMAND.format("(?:NonBlocking)?SystemCall|System|OnelabRun|Plugin"))
# Ends the parsing, but not the process. `Abort` would crash gmsh in an included file.
EXIT = 'General.AbortOnError = 2; Error("dissipfem: exit");'
# What gmsh merges with a reader of its own. It takes any other file for a script.
DATA_SUFFIXES = re.compile(
    r"\.(?:msh\d*|pos|stl|brep|brp|rle|xao|ige?s|ste?p|sat|x_[tb]|unv|vtk|wrl|vrml|iv|mesh|off|diff"
    r"|[mr]?med|bdf|nas|neu|dat|p3d|ply2?|geom|cgns|pch|gz|nii|png|jpe?g|bmp|p[nbgp]m)",
    re.IGNORECASE,
)


class ScriptCopier:
    def __init__(self, scratch: Path, parameters: Parameters) -> None:
        self.mirror = Mirror(scratch.resolve() / "root")
        self._parameters = parameters
        # A write to a pipe waits for its reader. With a single one, gmsh could pass a second time
        # before we have closed it.
        self._gates = [scratch / "first-gate", scratch / "second-gate"]
        for gate in self._gates:
            os.mkfifo(gate)
        self._copies: dict[Path, str] = {}
        self._readings: Counter[Path] = Counter()

    def copy_main(self, path: Path) -> Path:
        self._main = self.mirror.reach(path.absolute())
        self._copy(self._main, read_text(path, SCRIPT_BYTES))
        self._prepare("Merge", self._main.with_name(f"{path.name}.opt"))
        return self._main

    def answer(self, command: str, name: str) -> None:
        """Make a file ready for a command, and let gmsh go on."""
        image = self.mirror.reach(Path(name))
        self._prepare(command, image)
        if command.startswith("Merge"):
            self._prepare(command, image.with_name(f"{image.name}.opt"))
        for gate in self._gates:
            gate.read_bytes()

    def _prepare(self, command: str, image: Path) -> None:
        if command == "write":
            # A partitioned mesh is saved in numbered files.
            parts = f"{glob.escape(image.stem)}_[0-9]*"
            for each in (image, *image.parent.glob(parts)):
                detach(each)
        elif image.is_file() and (command == "Include" or is_script(image)):
            self._readings[image] += 1
            if self._readings[image] > MOST_READINGS:
                raise InputError(f"{image.name} includes itself, or is included too often")
            if (text := read_text(image, SCRIPT_BYTES)) != self._copies.get(image):
                self._copy(image, text)

    def _copy(self, image: Path, text: str) -> None:
        text = self._parameters.apply(without_comments(text)) + "\n"
        if PROGRAMS.search(text):
            self._shield_folder()
        text = STATEMENTS.sub(lambda found: self._statement(found, image == self._main), text)
        if image.suffix == ".opt":  # It may list options of another version of gmsh.
            text = f"General.AbortOnError = 0; {text}"
        image.unlink(missing_ok=True)
        self._copies[image] = text + "\n"
        image.write_text(self._copies[image], encoding="utf-8")

    def _shield_folder(self) -> None:
        """From a program that the script starts, which may write there without asking."""
        for each in self._main.parent.iterdir():
            with suppress(OSError):
                if each.stat().st_size <= COPIED_BYTES:
                    detach(each)

    def _statement(self, found: re.Match[str], is_main: bool) -> str:
        if found["dropped"]:
            return line_ends(found[0])
        if found["exit"]:
            return "Abort;" if is_main else EXIT
        if found["reader"]:
            return self._after_request(found["reader"], found["reader"], found["source"])
        if found["writer"]:
            if is_main and not LATER_READING.search(found.string, found.end()):
                return line_ends(found[0])
            return self._after_request("write", found["writer"], found["target"])
        if found["printer"] and len(parts := split_outside_brackets(found["printer"], ">")) > 1:
            return self._after_request("write", ">".join([*parts[:-1], ""]), parts[-1])
        return found[0].replace("\\", "/") if found["shape"] else found[0]

    def _after_request(self, request: str, command: str, name: str) -> str:
        """The command on the file's image, once we have answered."""
        root = f'"{self.mirror.root}"'
        path = f'StrReplace(FixRelativePath(StrReplace({name}, "\\", "/")), {root}, "")'
        waiting = " ".join(f'Printf("") > "{gate}";' for gate in self._gates)
        return (
            f'dissipfem_path = {path}; Printf(StrCat("dissipfem: {request} ", dissipfem_path)) '
            f'>> "/dev/stdout"; {waiting} {command} StrCat({root}, dissipfem_path);'
        )


def is_script(path: Path) -> bool:
    if DATA_SUFFIXES.fullmatch(path.suffix):
        return False
    with path.open("rb") as stream:
        return stream.read(1) != b"$"
