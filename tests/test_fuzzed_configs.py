"""Tables, formulas and configs: any legal spelling reads the same, and damage is refused."""

import io
import json
import math
import operator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from ruamel.yaml import YAML

import dissipfem
from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.loader import as_yaml, filled_in, parse_settings
from dissipfem.config.tables.spreadsheet import read_columns
from dissipfem.config.text import numerals
from dissipfem.config.text.formula import parse
from tests.support import ROOT, bar, save

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
NUMBERS = st.floats(-1e6, 1e6) | st.integers(-2000, 2000).map(float)
PIECES = [
    *"\0\t\n\r ,;|.:-#\"'[]{}()&*!?%~\\/_e0é²٣\ufeff\ud800",
    *("<<: ", "&a ", "*a", "!!int ", "!!float ", "!!bool ", "!!set ", "? ", "---\n", "- ", ": "),
    *("%YAML 1.1\n---\n", "%YAML 1.3\n---\n", "1e999", ".nan", "null", "true", "0x", "0b", "0o"),
    *('"\\0"', '"\\ud800"', '"\\U99999999"', "9" * 400, "9" * 5000, "[" * 500, "a" * 300),
    *("{table: f.csv}", "columns: ", "file: ", "[]", "{}", "{[a]: b}", "1,000", "**", "max("),
]
CONFIG = bar(
    {"elasticity": {"young": 210000}, "fracture": {"toughness": 2.7, "length": 0.125}},
    {"table": [[0, 0], [1, 1e-3]]},
    regions=[{"where": {"x": [0, 0.5]}, "material": {"elasticity": {"young": 7e4}}}],
    body_force="max(t, 0.5)*x",
)
CONFIGS = [as_yaml(CONFIG), *(file.read_text() for file in sorted(ROOT.glob("configs/*.yaml")))]


@st.composite
def damaged(draw, contents):
    content = draw(contents)
    pieces = st.sampled_from(PIECES).map(lambda text: text.encode(errors="surrogatepass"))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 2, 5, 40, len(content)]))
        content = content[:start] + draw(pieces | st.binary(max_size=3)) + content[end:]
    return content


@st.composite
def tables(draw):
    """A file, the columns to pick, and the rows that were written into those."""
    rows = draw(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=2, max_size=5))
    delimiter, quoted = draw(st.sampled_from(",;\t| ")), draw(st.booleans())
    point = draw(st.sampled_from("." if delimiter in ", " and not quoted else ".,"))
    form = draw(st.sampled_from(["{:.17e}", "{:+.17E}", "{!r}"]))
    others = draw(st.lists(st.sampled_from(["7", "hold", "10:15:00", ""]), max_size=3))
    others = [each or "0" for each in others] if delimiter == " " else others
    order = draw(st.permutations(range(2 + len(others))))

    def line(*cells):
        return delimiter.join(f'"{cells[at]}"' if quoted else cells[at] for at in order)

    def spelt(number):
        text = form.format(number)
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", point)

    lines, names = [], draw(st.sampled_from([None, ("Time", "Länge"), ("x", "y")]))
    if names:
        titles = ["Tensile test", f"Gauge length{delimiter}50", "3 point bending", "", "# a, 1"]
        lines += draw(st.lists(st.sampled_from(titles), max_size=3))
        lines.append(line(*names, "A", "B", "D"))
        lines += [line("s", "µm", "-", "-", "(N)")] * draw(st.booleans())
    for row in rows:
        lines.append(line(*map(spelt, row), *others))
        lines += draw(st.sampled_from([[], [], [""], [delimiter * 2], ["# a note"]]))
    picks = [(order.index(0) + 1, order.index(1) + 1), *([names] if names else [])]
    picks += [None] * (order == [0, 1])
    return draw(LINE_ENDS).join(lines).encode(draw(ENCODINGS)), draw(st.sampled_from(picks)), rows


@given(tables())
def test_table_reads_the_same_in_any_spelling(table):
    content, columns, rows = table
    Path("f.csv").write_bytes(content)
    found = read_columns(Path("f.csv"), columns)
    assert (found.rows, found.warnings) == (rows, [])


@given(tables(), st.data())
def test_damaged_table_is_read_or_refused(table, data):
    content, columns, _ = table
    Path("f.csv").write_bytes(data.draw(damaged(st.just(content))))
    load = {"table": "f.csv", "columns": columns}
    with suppress(dissipfem.InputError):
        config = dissipfem.Config.model_validate(bar(CONFIG["material"], load))
        assert np.isfinite(config.boundary_conditions[1].displacement[0].table).all()


@given(st.integers(0, 3), st.integers(0, 1), st.sampled_from(",;\t "), st.booleans(), st.data())
def test_mistyped_cell_loses_no_row_in_silence(row, column, delimiter, header, data):
    cells = [[str(index), f"{index}.25"] for index in range(4)]
    cells[row][column] = data.draw(st.text("01.,;eO -sm#\"'/x", max_size=5))
    lines = [["time", "u"]] * header + cells
    Path("f.csv").write_text("\n".join(map(delimiter.join, lines)))
    with suppress(ValueError):
        found = read_columns(Path("f.csv"))
        assert (
            len(found.rows) == 4 or found.warnings or delimiter.join(cells[row]).split()[0] == "#"
        )


@given(st.integers(1, 10**9), st.sampled_from(["", "5", "25", "125"]), st.data())
def test_hint_has_the_number_that_was_meant(whole, fraction, data):
    group, point = data.draw(st.sampled_from([",.", ".,", " ,", " .", "'.", ("", ",")]))
    text = f"{whole:,}".replace(",", group) + point * bool(fraction) + fraction
    if numerals.is_misspelt(text):
        assert float(f"{whole}.{fraction}") in map(float, numerals.readings(text))


def _operation(left, sign, right, blank):
    function = {"+": operator.add, "-": operator.sub, "−": operator.sub, "*": operator.mul}[sign]
    return f"({left[0]}{blank}{sign}{blank}{right[0]})", function(left[1], right[1])


FORMULAS = st.recursive(
    st.sampled_from([("t", 0.75), ("pi", math.pi), (".5", 0.5), ("2.", 2), ("1E-1", 0.1)]),
    lambda inner: st.one_of(
        st.builds(
            _operation, inner, st.sampled_from("+-−*"), inner, st.text(" \n\t\xa0", max_size=2)
        ),
        st.builds(lambda a: (f"sin( {a[0]} )", math.sin(a[1])), inner),
        st.builds(lambda a, b: (f"max({a[0]},{b[0]})", max(a[1], b[1])), inner, inner),
        st.builds(
            lambda a, sign: (f"(-cos({a[0]}){sign}2)", -(math.cos(a[1]) ** 2)),
            inner,
            st.sampled_from(["^", "**"]),
        ),
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_formula_has_its_value_in_any_spelling(formula):
    text, value = formula
    assert parse(text).evaluate({"t": 0.75}) == pytest.approx(value, abs=1e-9)


@given(damaged(FORMULAS.map(lambda formula: formula[0].encode())))
def test_damaged_formula_is_arithmetic_or_refused(content):
    text = content.decode(errors="surrogateescape")
    try:
        dissipfem.Config.model_validate(bar(CONFIG["material"], text))
    except dissipfem.InputError:
        return
    with np.errstate(all="ignore"):
        assert isinstance(parse(text).evaluate(dict.fromkeys("txyz", 0.75)), float)


@given(st.sampled_from([True, False, None, "json"]), ENCODINGS, LINE_ENDS, st.data())
def test_config_reads_the_same_in_any_spelling(style, encoding, line_end, data):
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.explicit_start = style, data.draw(st.booleans())
    yaml.width, yaml.canonical = data.draw(st.integers(10, 200)), data.draw(st.booleans())
    yaml.dump(CONFIG, stream)
    compact = json.dumps(CONFIG, separators=data.draw(st.sampled_from([",:", (", ", ": ")])))
    text = "# Épaisseur\n" + (compact if style == "json" else stream.getvalue())
    Path("case.yaml").write_bytes(text.replace("\n", line_end).encode(encoding))
    config = dissipfem.load("case.yaml")
    assert (config, warnings_of(config)) == (dissipfem.Config.model_validate(CONFIG), [])


def assert_can_be_written_and_read(config):
    Path("again.yaml").write_text(as_yaml(filled_in(config)), encoding="utf-8")
    assert filled_in(dissipfem.load("again.yaml")) == filled_in(config)


@given(damaged(st.sampled_from(CONFIGS).map(str.encode)))
def test_damaged_config_is_read_or_refused(content):
    Path("case.yaml").write_bytes(content)
    try:
        config = dissipfem.load("case.yaml")
    except dissipfem.InputError:
        return
    assert_can_be_written_and_read(config)


def keys(data, above=""):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield f"{above}{key}"
        if isinstance(value, dict | list):
            yield from keys(value, f"{above}{key}.")


OTHER_KEYS = ["mesh.file", "boundary_conditions.1.name", "solver.petsc.u", "time.0", "regions.²"]
TABLE_KEYS = [f"boundary_conditions.1.displacement.{key}" for key in ("table", "columns")]


@example("mesh", "%YAML 1.3\n---\n")
@example("boundary_conditions.0.where", '"a\\tb"')
@given(
    st.sampled_from([*keys(CONFIG), *OTHER_KEYS, *TABLE_KEYS]),
    st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join),
)
def test_any_setting_is_taken_or_refused(key, text):
    try:
        config = dissipfem.load(save(CONFIG), parse_settings([f"{key}={text}"]))
    except dissipfem.InputError:
        return
    assert_can_be_written_and_read(config)
