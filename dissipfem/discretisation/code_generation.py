"""Two changes to the C that FFCx 0.11 writes, for cells with many points and nodes.

The results are the same but for round-off, so other code in a cache still serves.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ffcx.codegeneration import definitions, lnodes, optimizer

# With fewer nodes in a cell, a matrix gains nothing from `_factored`.
LEAST_NODES = 8


@contextmanager
def faster_kernels() -> Iterator[None]:
    """For what is compiled inside."""
    generator: Any = definitions.FFCXBackendDefinitions
    summed, hoisted = generator.coefficient, optimizer.licm

    def coefficient(self: Any, modified: Any, table: Any, rule: Any, symbol: Any) -> Any:
        """FFCx reads a value at a point as a sum over all points, with an identity table."""
        section = summed(self, modified, table, rule, symbol)
        if table.ttype == "quadrature" and not table.is_permuted:
            point = definitions.create_quadrature_index(rule, self.symbols.quadrature_loop_index)
            place = point.global_index * table.block_size + table.offset
            value = self.symbols.coefficient_dof_access(modified.terminal, place)
            section.declarations, section.statements = [lnodes.VariableDecl(symbol, value)], []
        return section

    def licm(section: Any, quadrature_rule: Any) -> Any:
        if lnodes.depth(columns := section.statements[0]) == 2:
            (rows,) = columns.body.statements
            if min(rows.end.value, columns.end.value) >= LEAST_NODES:
                section.statements = _factored(rows, columns)
                return section
        return hoisted(section, quadrature_rule)

    generator.coefficient, optimizer.licm = coefficient, licm
    try:
        yield
    finally:
        generator.coefficient, optimizer.licm = summed, hoisted


def _factored(rows: Any, columns: Any) -> list[Any]:
    """Σₐ Σᵦ Bₐᵢ Dₐᵦ Bᵦⱼ as Σₐ Bₐᵢ (D B)ₐⱼ, row by row: in 3D a third of the products."""
    entries: defaultdict[Any, defaultdict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for body in rows.body.statements:
        for addition in optimizer.get_statements(body):
            factors = addition.rhs.args
            of_row = tuple(each for each in factors if optimizer.check_dependency(each, rows.index))
            rest = [each for each in factors if not optimizer.check_dependency(each, rows.index)]
            entries[addition.lhs][of_row].append(lnodes.Product(rest))
    arrays: list[Any] = []
    sums, additions = [], []
    for entry, parts in entries.items():
        products = []
        for of_row, terms in parts.items():
            array = lnodes.Symbol(f"column_{len(arrays)}", lnodes.DataType.SCALAR)
            arrays.append(lnodes.ArrayDecl(array, columns.end.value, [0]))
            sums.append(lnodes.Assign(array[columns.index], lnodes.Sum(terms)))
            products.append(lnodes.Product([*of_row, array[columns.index]]))
        additions.append(lnodes.AssignAdd(entry, lnodes.Sum(products)))
    first, second = (
        lnodes.ForRange(columns.index, 0, columns.end, each) for each in (sums, additions)
    )
    return [*arrays, first, lnodes.ForRange(rows.index, 0, rows.end, [second])]
