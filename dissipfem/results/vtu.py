"""VTK's XML files, with compressed binary data.

DOLFINx's writer is text, and valid only once closed. Importing VTK's takes longer than a small run.
"""

import itertools
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dissipfem.runtime.compression import compress, decompress

type Sections = Mapping[str, Mapping[str, np.ndarray]]
"""Arrays by name, under `Points`, `Cells`, `PointData` and `CellData`."""

INDEX_HEADER = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
INDEX_FOOTER = "</Collection>\n</VTKFile>\n"
DATA_TAG = b'<AppendedData encoding="raw">'
DATA_END = b"\n</AppendedData>\n</VTKFile>\n"
COMPRESSOR = 'compressor="vtkZLibDataCompressor"'
BLOCK_BYTES = 2**20
KEPT_BYTES = 2**23
PARSED_BYTES = 4096
"""VTK gives a file to its XML parser in portions of this size."""
TENSOR_NAMES = "".join(
    f' ComponentName{index}="{row}{column}"'
    for index, (row, column) in enumerate(itertools.product("XYZ", repeat=2))
)


def _opening(kind: str) -> str:
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0" '
        f'byte_order="LittleEndian" header_type="UInt64" {COMPRESSOR}>\n'
    )


def _attributes(name: str, array: np.ndarray) -> str:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[array.dtype.kind] + str(8 * array.itemsize)
    size = array[0].size
    # meshio takes a stated 1 for a second axis, and then fails on the cells.
    components = f' NumberOfComponents="{size}"' if size > 1 else ""
    return f'type="{kind}" Name="{name}"{components}{TENSOR_NAMES if size == 9 else ""}'


def _encoded(array: np.ndarray) -> list[bytes]:
    """The number of blocks, the sizes of a whole one, of the rest and of each, and the blocks."""
    data = array.ravel().view(np.uint8)
    blocks = [compress(data[at : at + BLOCK_BYTES]) for at in range(0, len(data), BLOCK_BYTES)]
    sizes = [len(blocks), BLOCK_BYTES, len(data) % BLOCK_BYTES, *map(len, blocks)]
    return [struct.pack(f"<{len(sizes)}Q", *sizes), *blocks]


class Encoder:
    """Compresses only the arrays that differ from the last ones of their names."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[np.ndarray, list[bytes]]] = {}

    def __call__(self, name: str, array: np.ndarray) -> list[bytes]:
        last, encoded = self._last.get(name, (None, []))
        if last is array:
            return encoded
        if last is None or last.dtype != array.dtype or not np.array_equal(last, array):
            encoded = _encoded(array)
        if array.nbytes <= KEPT_BYTES:
            self._last[name] = array, encoded
        return encoded


def piece(sections: Sections, encode: Encoder) -> list[bytes]:
    """A `.vtu` file."""
    points, cells = len(sections["Points"]["points"]), len(sections["Cells"]["types"])
    lines = ["<UnstructuredGrid>", f'<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">']
    data: list[bytes] = []
    offsets = {}
    # Last first: meshio renumbers the offsets as it goes, and takes the first array that matches.
    for section, arrays in reversed(list(sections.items())):
        for name, array in reversed(list(arrays.items())):
            offsets[section, name] = sum(map(len, data))
            data += encode(name, array)
    for section, arrays in sections.items():
        lines.append(f"<{section}>")
        for name, array in arrays.items():
            place = f'format="appended" offset="{offsets[section, name]}"'
            lines.append(f"<DataArray {_attributes(name, array)} {place}/>")
        lines.append(f"</{section}>")
    lines += ["</Piece>", "</UnstructuredGrid>", ""]
    return [_before_data(_opening("UnstructuredGrid") + "\n".join(lines)), *data, DATA_END]


def _before_data(header: str) -> bytes:
    """The tag within one portion, and the next one blank.

    A newer expat holds the tag back until it gets more text, and an older VTK then gives it the
    next portion as XML. Debian and conda-forge build ParaView 5.11 from such a pair.
    """
    start = header.encode()
    if (room := -len(start) % PARSED_BYTES) < len(DATA_TAG):
        start += b" " * room
    start += DATA_TAG
    return start + b" " * (-len(start) % PARSED_BYTES + PARSED_BYTES) + b"\n_"


def parallel_index(sections: Sections, pieces: Sequence[str]) -> str:
    """A `.pvtu` file."""
    lines = ['<PUnstructuredGrid GhostLevel="0">']
    for section in ("Points", "PointData", "CellData"):
        arrays = (f"<PDataArray {_attributes(*each)}/>" for each in sections[section].items())
        lines += [f"<P{section}>", *arrays, f"</P{section}>"]
    lines += [f'<Piece Source="{name}"/>' for name in pieces]
    return _opening("PUnstructuredGrid") + "\n".join(lines) + "\n</PUnstructuredGrid>\n</VTKFile>\n"


def is_whole(path: Path) -> bool:
    """Whether a `.vtu` file, or a `.pvtu` file and its pieces, are as they were written."""
    try:
        content = path.read_bytes()
        if path.suffix == ".pvtu":
            pieces = ElementTree.fromstring(content).iter("Piece")
            return all(is_whole(path.with_name(each.attrib["Source"])) for each in pieces)
        header, data = content.split(DATA_TAG, 1)
        _, data = data.split(b"_", 1)
        arrays = ElementTree.fromstring(header + b"</VTKFile>").iter("DataArray")
        for array in arrays if COMPRESSOR.encode() in header else ():  # Format 1 has no checksums.
            _verify_blocks(data, int(array.attrib["offset"]))
    except (OSError, ValueError, OverflowError, struct.error, ElementTree.ParseError):
        return False
    return data.endswith(DATA_END)


def _verify_blocks(data: bytes, offset: int) -> None:
    count, whole, _ = struct.unpack_from("<3Q", data, offset)
    if not (count and whole):
        raise ValueError("an array is blank")
    start = offset + 8 * (3 + count)
    for size in struct.unpack_from(f"<{count}Q", data, offset + 24):
        decompress(data[start : start + size])
        start += size


def index_entry(time: float, file: str) -> str:
    """A line of a `.pvd` file."""
    return f'<DataSet timestep="{float(time)!r}" part="0" file="{file}"/>\n'
