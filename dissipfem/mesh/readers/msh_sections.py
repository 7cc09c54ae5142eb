"""The sections of a `.msh` file."""

import re

from dissipfem.config.text.encodings import decode
from dissipfem.runtime.errors import InputError

type Sections = list[tuple[str, bytes]]

HEADER = re.compile(rb"\$MeshFormat\s+(\d)\S*\s+([01])")
START = re.compile(rb"^[ \t]*\$(?!End)(\w+)[ \t\r]*\n", re.MULTILINE)
# The others hold results, comments, or what only a mesher needs, such as periodic nodes.
OF_THE_MESH = {
    "MeshFormat",
    "PhysicalNames",
    "Entities",
    "PartitionedEntities",
    "Nodes",
    "ParametricNodes",
    "Elements",
}


def normalised(content: bytes) -> bytes:
    """A text file in UTF-8 with Unix line ends, or a binary one as it is."""
    header = HEADER.search(content)
    if not header or header[2] == b"0":
        content = decode(content).strip().encode() + b"\n"
    if not HEADER.search(content):
        raise InputError("it is not a gmsh mesh: there is no $MeshFormat section")
    if b"$EndElements" not in content:
        raise InputError("it is truncated or empty: there is no $EndElements line")
    return content


def mesh_sections(content: bytes) -> Sections:
    """Names and contents. A file of results may repeat its mesh, which then counts once."""
    sections, position = [], 0
    while start := START.search(content, position):
        name = start[1].decode()
        position = content.find(b"$End" + start[1], start.end())
        if position < 0 and name in OF_THE_MESH:
            raise InputError(f"it is truncated or damaged: there is no $End{name} line")
        if name in OF_THE_MESH:
            sections.append((name, content[start.end() : position]))
        position = max(position, start.end())
    if not sections or sections[0][0] != "MeshFormat" or len(sections[0][1].split()) < 3:
        raise InputError("it is damaged: it does not start with a whole $MeshFormat section")
    return list(dict.fromkeys(sections))


def joined(sections: Sections) -> bytes:
    return b"".join(
        b"$%b\n%b$End%b\n" % (name.encode(), content, name.encode()) for name, content in sections
    )


def physical_names(sections: Sections) -> dict[tuple[int, int], str]:
    """By dimension and number."""
    text = "".join(decode(content) for name, content in sections if name == "PhysicalNames")
    lines = re.findall(r'(\d)[ \t]+-?(\d{1,18})[ \t]+(?:"(.*)"|(\S.*))', text)
    return {(int(size), int(number)): quoted or bare for size, number, quoted, bare in lines}
