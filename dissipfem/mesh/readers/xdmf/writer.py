"""Grids on common points as one XDMF file, laid out as DOLFINx does it."""

import io
from xml.etree.ElementTree import Element, SubElement, tostring

import h5py
import numpy as np

from dissipfem.mesh.readers.xdmf.grids import Grid
from dissipfem.mesh.readers.xdmf.topology import KINDS, LAST_COUNTED, NAMES, Elements
from dissipfem.runtime.arrays import Floats, Indices

# ParaView's XDMF 3 readers abort on a geometry that is a `Reference`.
INCLUSION = {"xpointer": "xpointer(/Xdmf/Domain/Grid[1]/Geometry)"}


def as_files(points: Floats, grids: list[Grid]) -> dict[str, bytes]:
    root, content = Element("Xdmf", Version="3.0"), io.BytesIO()
    root.set("xmlns:xi", "http://www.w3.org/2001/XInclude")
    domain = SubElement(root, "Domain")
    width = 3 if points[:, 2].any() else 2
    with h5py.File(content, "w") as file:

        def store(parent: Element, values: np.ndarray) -> Element:
            file[key := str(len(file))] = values
            kind = {"f": "Float", "i": "Int"}.get(values.dtype.kind, "UInt")
            item = SubElement(parent, "DataItem", Format="HDF", NumberType=kind)
            item.set("Precision", str(values.itemsize))
            item.set("Dimensions", " ".join(map(str, values.shape)))
            item.text = f"mesh.h5:/{key}"
            return parent

        geometry = store(Element("Geometry", GeometryType="XYZ"[:width]), points[:, :width])
        for grid in grids:
            element = SubElement(domain, "Grid", Name=grid.name, GridType="Uniform")
            name, values = _topology(grid.elements)
            topology = SubElement(element, "Topology", TopologyType=name.title())
            store(topology, values).set("NumberOfElements", str(grid.size))
            if values.ndim == 2:
                topology.set("NodesPerElement", str(values.shape[1]))
            element.append(geometry)
            geometry = Element("xi:include", INCLUSION)
            for name, values in grid.tags.items():
                store(SubElement(element, "Attribute", Name=name, Center="Cell"), values)
            for kind, sets in (("Cell", grid.cell_sets), ("Node", grid.node_sets)):
                for name, values in sets:
                    store(SubElement(element, "Set", Name=name, SetType=kind), values)
    return {"mesh.xdmf": tostring(root), "mesh.h5": content.getvalue()}


def _topology(elements: Elements) -> tuple[str, Indices]:
    names = [NAMES[shape, rows.shape[1]] for shape, rows in elements]
    if len(set(names)) == 1:
        return names[0], np.concatenate([rows for _, rows in elements])
    parts = []
    for name, (_, rows) in zip(names, elements, strict=True):
        kind = KINDS[name]
        head = [kind.code, kind.nodes] if kind.code <= LAST_COUNTED else [kind.code]
        parts.append(np.hstack([np.tile(head, (len(rows), 1)), rows]).ravel())
    return "mixed", np.concatenate(parts)
