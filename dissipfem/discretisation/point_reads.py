"""FFCx 0.11 reads a value at a quadrature point as a sum over all points, with an identity table.

That takes most of a kernel's time in a cell with many points. Here it reads the one value.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def direct_point_reads() -> Iterator[None]:
    """For what is compiled inside. The results are the same, so older code in a cache serves."""
    from ffcx.codegeneration import definitions, lnodes  # Only a first run needs them.

    generator: Any = definitions.FFCXBackendDefinitions
    summed = generator.coefficient

    def coefficient(self: Any, modified: Any, table: Any, rule: Any, symbol: Any) -> Any:
        section = summed(self, modified, table, rule, symbol)
        if table.ttype == "quadrature" and not table.is_permuted:
            point = definitions.create_quadrature_index(rule, self.symbols.quadrature_loop_index)
            place = point.global_index * table.block_size + table.offset
            value = self.symbols.coefficient_dof_access(modified.terminal, place)
            section.declarations, section.statements = [lnodes.VariableDecl(symbol, value)], []
        return section

    generator.coefficient = coefficient
    try:
        yield
    finally:
        generator.coefficient = summed
