"""How to mend a mesh, in the terms of the program that writes its format."""

from typing import NamedTuple


class Advice(NamedTuple):
    """For a shell or a beam, a folded cell, loose pieces, and a group that is off the body."""

    shell: str = "If they are only the boundary, export the cells of the body too"
    folded: str = "Use smaller cells there"
    pieces: str = "merge their nodes"
    group: str = "Mesh that part with the body, so that they share nodes, and export all cells"


GMSH = Advice(
    "If they are only the boundary, put the body in a physical group too: gmsh saves no cells "
    "outside groups",
    "Use smaller cells there, or Mesh.HighOrderOptimize in gmsh",
    "merge their nodes (in gmsh: BooleanFragments, or Coherence)",
    "In gmsh, embed that part (as in Curve{1} In Surface{1}), or join it to the body with "
    "BooleanFragments. If it bounds cells that were not saved, put those in a physical group",
)
ABAQUS = Advice(
    shell="Beams, trusses, shells and membranes are not solved in space. Mesh the part with "
    "continuum elements: CPS or CPE in a plane, CAX around an axis, or C3D",
    pieces="merge their nodes (in Abaqus/CAE: merge the instances)",
    group="Define the set or surface on the continuum elements of the body",
)
BY_SUFFIX = {".msh": GMSH, ".geo": GMSH, ".inp": ABAQUS}
