"""VTK's XML files, with raw binary data.

DOLFINx's writer is text, and valid only once closed. Importing VTK's takes longer than a small run.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

type Sections = Mapping[str, Mapping[str, np.ndarray]]
"""Arrays by name, under `Points`, `Cells`, `PointData` and `CellData`."""

INDEX_HEADER = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
INDEX_FOOTER = "</Collection>\n</VTKFile>\n"


def _opening(kind: str) -> str:
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="2.2" '
        'byte_order="LittleEndian" header_type="UInt64">\n'
    )


def _attributes(name: str, array: np.ndarray) -> str:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[array.dtype.kind] + str(8 * array.itemsize)
    return f'type="{kind}" Name="{name}" NumberOfComponents="{array[0].size}"'


def piece(sections: Sections) -> Iterator[bytes | memoryview]:
    """A `.vtu` file."""
    points, cells = len(sections["Points"]["points"]), len(sections["Cells"]["types"])
    lines = ["<UnstructuredGrid>", f'<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">']
    offset = 0
    for section, arrays in sections.items():
        lines.append(f"<{section}>")
        for name, array in arrays.items():
            lines.append(
                f'<DataArray {_attributes(name, array)} format="appended" offset="{offset}"/>'
            )
            offset += 8 + array.nbytes
        lines.append(f"</{section}>")
    lines += ["</Piece>", "</UnstructuredGrid>", '<AppendedData encoding="raw">', "_"]
    yield (_opening("UnstructuredGrid") + "\n".join(lines)).encode()
    for arrays in sections.values():
        for array in arrays.values():
            yield array.nbytes.to_bytes(8, "little")
            yield np.ascontiguousarray(array).data
    yield b"\n</AppendedData>\n</VTKFile>\n"


def parallel_index(sections: Sections, pieces: Sequence[str]) -> str:
    """A `.pvtu` file."""
    lines = ['<PUnstructuredGrid GhostLevel="0">']
    for section in ("Points", "PointData", "CellData"):
        arrays = (f"<PDataArray {_attributes(*each)}/>" for each in sections[section].items())
        lines += [f"<P{section}>", *arrays, f"</P{section}>"]
    lines += [f'<Piece Source="{name}"/>' for name in pieces]
    return _opening("PUnstructuredGrid") + "\n".join(lines) + "\n</PUnstructuredGrid>\n</VTKFile>\n"


def index_entry(time: float, file: str) -> str:
    """A line of a `.pvd` file."""
    return f'<DataSet timestep="{float(time)!r}" part="0" file="{file}"/>\n'
