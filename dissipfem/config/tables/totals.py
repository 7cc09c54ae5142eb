"""Rows of totals and statistics among the rows of a table."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from dissipfem.config.tables.headings import Header
from dissipfem.config.tables.sheet import NUMBER, Line

STATISTIC = re.compile(
    r"(sub|sous)?totals?|totale|totaal|sums?|(zwischen)?summe|somme|somma|suma|gesamt\w*|ergebnis"
    r"|means?|av(era)?ge?|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde"
    r"|m[eé]dian[ea]?|st?d|st[da]?(dev|abw)p?|dev(iation)?|standardabweichung|[eé]cart|desviaci[oó]n"
    r"|varian(ce|z)|variation|cov|cv|rms|range|spannweite|count|anzahl|nombre|σ"
    r"|合计|总计|合計|平均值?|标准差|итого|сумма|среднее"
)
EXTREME = re.compile(r"(m[aá]x|m[ií]n)(im(um|al|o))?(wert)?|peak|最[大小]值?")
"""These may also be notes on true rows."""
FILLER = re.compile(r"grand|standard|values?|of|all|type|coeff?(icient)?|overall|est[aá]ndar|rows")
SYMBOLS = frozenset("nNsσΣνµμØ")
"""Of statistics. Another single letter in the place of a number is a slip."""
LEAST_SUMMED = 5


def label_of(line: Line, header: Header) -> str:
    """The cell that names a statistic, such as `Std. dev.` or `Max load`, if there is one."""
    for cell in line.cells:
        if cell and cell[0] not in "0123456789-":
            words = [word for word in _words(cell) if not FILLER.fullmatch(word)]
            rest = [w for w in words if not (STATISTIC.fullmatch(w) or EXTREME.fullmatch(w))]
            if len(rest) < len(words) and set(rest) <= set(_words(" ".join(header.names))):
                return cell
    return ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.casefold())


def statistics_among(
    rows: Sequence[Line], labels: Sequence[str], picked: Sequence[int]
) -> list[Line]:
    """Those with a label in a column of text, and a last one that only sums the others."""
    plain = [index for index, label in enumerate(labels) if not label]
    # What labels one row after another is a phase of the test, or a unit.
    phases = {label for label, after in itertools.pairwise(labels) if label == after}
    counts, found = Counter(labels), []
    for index, (line, label) in enumerate(zip(rows, labels, strict=True)):
        if not label or label in phases:
            continue
        if any(map(STATISTIC.fullmatch, _words(label))) or (
            counts[label] == 1
            and not (plain and plain[0] < index < plain[-1])
            and not _lies_beyond(line, [rows[each] for each in plain], picked)
        ):
            found.append(line)
    if rows and set(rows[-1].filled) < set(rows[0].filled) and ends_with_sums(rows, picked):
        found.append(rows[-1])
    return found


def ends_with_sums(rows: Sequence[Line], picked: Sequence[int]) -> bool:
    def is_sum(column: int) -> bool:
        *above, last = _values(rows, column)
        return last != 0 and math.isclose(sum(above), last, rel_tol=1e-6)

    return len(rows) > LEAST_SUMMED and all(map(is_sum, picked))


def _lies_beyond(line: Line, others: Sequence[Line], picked: Sequence[int]) -> bool:
    """By more than its rounding, as no maximum or minimum of the others could."""
    for column in picked:
        values = [value for value in _values(others, column) if math.isfinite(value)]
        if values and math.isfinite(value := _values([line], column)[0]):
            exponent = int(Decimal(line[column].replace(",", ".")).as_tuple().exponent)
            rounding = 0.5 * 10.0 ** min(exponent, 300)
            if not min(values) - rounding <= value <= max(values) + rounding:
                return True
    return False


def _values(rows: Sequence[Line], column: int) -> list[float]:
    cells = (line[column] for line in rows)
    return [float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan for cell in cells]
