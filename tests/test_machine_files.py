"""Tables in blocks, with totals, with numbered channels, and with separated thousands."""

import re

import pytest

from dissipfem.config.schema.load_values import Table
from tests.test_tables import table

ROWS = [(at / 4, 250 * at) for at in range(9)]
NAMES = ["Travel", "Load"]
CELLS = [(at, *row) for at, row in enumerate(ROWS)]
PLAIN = "".join(f"{at},{x},{y}\n" for at, x, y in CELLS)
EXPORT = "Time,Travel,Load\n" + PLAIN


class Curve(Table):
    must_rise = False
    first_heading = "^$"


def read(content, columns=NAMES):
    return table(content, columns, Curve)


def block(rows, names=("Running Time", *NAMES), units=("Sec", "mm", "N"), title=None):
    title = title or [["Data Acquisition", "", "", "Time:", 4.125, "Sec", "2/3/2021 9:15:02 AM"]]
    return [[], *title, list(names), list(units), *map(list, rows)]


NOTES = [
    [],
    ["Operator Information", "", "", "Time:", 0.5, "Sec", "2/3/2021 9:14:58 AM"],
    ["Specimen", "Batch 12 cast 4.1.21 no 7"],
    ["Diameter [mm]:", 12.5],
    ["Operator Information End"],
]
CYCLE = [
    ["Cyclic Acquisition", "", "Time:", 9.5, "Sec"],
    ["Stored at:", 2, "cycle", "", "Stored for:", 2, "segments"],
    ["Points:", 4],
]
PEAKS = block([(1, -3.5), (2, 7.5)], ("Count", "Strain"), ("segments", "mm/mm"))


def specimen(lines, style="tabs"):
    delimiter = {"commas": ",", "blanks": "    "}.get(style, "\t")

    def spelt(cell):
        if isinstance(cell, str):
            return f'"{cell}"' if style == "commas" else cell
        return str(cell).replace(".", "," if style == "german" else ".")

    lines = [["MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A"], *NOTES, *lines]
    padded = [line + [""] * (8 - len(line)) * (style == "padded") for line in lines]
    return "\r\n".join(delimiter.join(map(spelt, line)) for line in padded)


STYLES = pytest.mark.parametrize("style", ["tabs", "german", "commas", "blanks", "padded"])


@STYLES
@pytest.mark.parametrize("columns", [NAMES, [2, 3]])
@pytest.mark.parametrize(
    "between",
    [None, CYCLE, [["Data Header:", "", "Time:", 8.25, "s"]], [*NOTES, [], *CYCLE]],
    ids=["timed", "cyclic", "header", "notes"],
)
def test_blocks_of_an_mts_file_are_joined_without_a_word(style, columns, between):
    lines = block(CELLS[:4]) + block(CELLS[4:8], title=between) + block(CELLS[8:])
    found = read(specimen(lines, style), columns)
    assert (found.table, found.warnings) == (ROWS, [])


@STYLES
@pytest.mark.parametrize("columns", [NAMES, [2, 3]])
@pytest.mark.parametrize("place", range(3))
def test_another_acquisition_is_left_out_and_said(style, columns, place):
    parts = [block(CELLS[:4]), block(CELLS[4:])]
    parts.insert(place, PEAKS)
    found = read(specimen([line for part in parts for line in part], style), columns)
    assert found.table == ROWS
    (warning,) = found.warnings
    assert "other columns, like 1 more" in warning


@STYLES
@pytest.mark.parametrize("end", [NOTES, block([])], ids=["notes", "empty block"])
def test_lines_after_the_last_block(style, end):
    found = read(specimen(block(CELLS[:4]) + block(CELLS[4:]) + end, style))
    assert found.table == ROWS
    assert len(found.warnings) == 1


def test_blocks_with_other_channels_count_if_they_continue_the_test():
    wider = {"names": ("Load", "Running Time", "Heat", "Travel"), "units": ("N", "Sec", "C", "mm")}
    later = block([(y, at, 20, x) for at, x, y in CELLS[6:]], **wider)
    peaks = block([(750, 3, 20, 0.75)], **wider)
    found = read(specimen(block(CELLS[:6]) + peaks + later))
    assert found.table == ROWS
    (warning,) = found.warnings
    assert "750" in warning


@pytest.mark.parametrize(
    "other",
    [
        block([("hold", 4, 1, 1000), ("hold", 5, 1, 990)], ("Phase", "Time", *NAMES), ()),
        block([(5,), (6,)], ("Count",), ("cycles",)),
    ],
)
def test_rows_of_another_form_between_blocks_are_said(other):
    found = read(specimen(block(CELLS[:4]) + other + block(CELLS[4:])))
    assert found.table == ROWS
    (warning,) = found.warnings
    assert "like 1 more" in warning


@STYLES
def test_an_mts_file_whose_gauges_are_named_by_their_serial_numbers(style):
    head = (
        ("Date", "Running Time", "Ch 1 Force", "2040118", "2040119"),
        ("d", "s", "kN", "mm", "mm"),
    )
    rows = [(44230, at, y, x, -x) for at, x, y in CELLS]
    content = specimen(block(rows[:5], *head) + block(rows[5:], *head), style)
    for columns in (["2040118", "Ch 1 Force"], [4, 3]):
        found = read(content, columns)
        assert (found.table, found.warnings) == (ROWS, [])
        assert found.headings == ("2040118 (mm)", "Ch 1 Force (kN)")


def test_a_title_with_numbers_above_rows_that_start_with_a_word():
    found = read("Size,10,20\nPhase,Travel,Load\n" + re.sub("(?m)^[0-9]", "pull", PLAIN))
    assert (found.table, found.warnings) == (ROWS, [])


def test_a_second_test_in_the_file_is_said():
    (warning,) = read(EXPORT + EXPORT).warnings
    assert re.search("line 12.*goes back in time", warning)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (block(CELLS[4:], units=("Sec", "mm", "kN")), r"'Load \(kN\)' continues 'Load \(N\)'"),
        ([[4, "1.O", 1000], *block(CELLS[5:])], "line 15 is"),
        ([["over", "over", "over"], *map(list, CELLS[5:])], "line 15 is"),
    ],
)
def test_doubtful_blocks_are_refused(lines, message):
    with pytest.raises(ValueError, match=message):
        read(specimen(block(CELLS[:4]) + lines))


STATISTICS = "Total,9,9000\nMean,1,1000\nMax,2,2000\nMin,0,0\nStd. dev.,0.68,685\nCount,9,9\n"


def prefixed(text, prefix):
    return "".join(prefix + line for line in text.splitlines(keepends=True))


@pytest.mark.parametrize("columns", [NAMES, [2, 3]])
@pytest.mark.parametrize(
    ("content", "count"),
    [
        (EXPORT + "Total,9,9000\n", 1),
        (EXPORT + "Total,,9000\n", 1),
        (EXPORT + ",Total,9000\n", 1),
        (EXPORT + ",9,9000\n", 1),
        (EXPORT + "n,9,9\n", 1),
        (EXPORT + ",9,9000,Sum\n", 1),
        (EXPORT + "36,9,9000,Sum\n", 1),
        (EXPORT + "\n" + STATISTICS, 6),
        (EXPORT + "\nStatistics\n" + STATISTICS, 7),
        (EXPORT + "\n,Travel,Load\n" + STATISTICS, 7),
        (EXPORT + "Peak load,2000,N\nEnd of data\n", 2),
        (STATISTICS + "\n" + EXPORT, 6),
        ("Time,Travel,Load\n" + STATISTICS + PLAIN, 6),
        ("Time,Travel,Load\n" + re.sub("(?m)^[0-9]", "pull", PLAIN) + STATISTICS, 6),
        ("Time,Travel,Load\n" + STATISTICS + re.sub("(?m)^[0-9]", "", PLAIN), 6),
        ("Time,Travel,Load\n" + re.sub("(?m)^([0-9])", r"10:00:0\1", PLAIN) + STATISTICS, 6),
        (EXPORT.replace("5,1.25", "Subtotal,2.5,2500\nTime,Travel,Load\n5,1.25"), 1),
    ],
)
def test_totals_and_statistics_are_left_out_and_said(content, count, columns):
    found = read(content, columns)
    assert found.table == ROWS
    more = (re.search(r"like (\d+) more", each) for each in found.warnings)
    assert sum(1 + int(each[1]) if each else 1 for each in more) == count


def test_labels_beside_the_only_two_columns():
    content = ",Travel,Load\n" + re.sub("(?m)^[0-9]", "", PLAIN) + STATISTICS
    assert read(content, None).table == ROWS


@pytest.mark.parametrize(
    "notes",
    [
        [""] * 8 + ["max"],
        [""] * 4 + ["Peak"] + [""] * 4,
        [""] * 8 + ["total failure"],
        ["min", "max"] * 4 + ["min"],
        ["average"] * 9,
    ],
)
def test_a_note_on_a_true_row_loses_nothing(notes):
    lines = (f"{note},{x},{y}\n" for note, (x, y) in zip(notes, ROWS, strict=True))
    found = read("Note,Travel,Load\n" + "".join(lines))
    assert (found.table, found.warnings) == (ROWS, [])


def test_a_full_row_of_sums_is_read_and_said():
    found = read(EXPORT + "36,9,9000\n")
    assert found.table == [*ROWS, (9, 9000)]
    assert "holds the sums" in found.warnings[0]


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("Scan,101,102\n", ["101", "102"]),
        ("Scan,101,102\n", [101, 102]),
        ("Logger,34970\nScan,101,102\n", ["101", 3]),
        ("100,101,102\n", ["101", "102"]),
        ("100,101,102\ns,mm,N\n", [2, 3]),
        ("Scan,101,102\ns,mm,N\n", ["101 (mm)", "102"]),
        ("Time,Travel,4711\ns,mm,N\n", [2, 3]),
        ("Time,Travel,4711\n", ["Travel", 4711]),
        ("7,8,Load\n", ["8", "Load"]),
        ("Time,0.5,1.5\n", ["0.5", "1.5"]),
    ],
)
@pytest.mark.parametrize("repeated", [False, True])
def test_channels_that_are_named_by_numbers(head, columns, repeated):
    found = read(head + PLAIN.replace("5,1.25", head * repeated + "5,1.25"), columns)
    assert (found.table, found.warnings) == (ROWS, [])


@pytest.mark.parametrize(
    ("head", "columns", "warning"),
    [
        ("100,101,102\n", [2, 3], "If it names the channels"),
        ("Scan,1,2\ns,mm,N\n", [2, 3], "For the channel that is called 2"),
    ],
)
def test_a_number_that_may_be_a_name_is_said(head, columns, warning):
    assert warning in read(head + PLAIN, columns).warnings[0]


@pytest.mark.parametrize(
    ("delimiter", "group", "point"),
    [
        *((delimiter, *marks) for delimiter in ",;\t" for marks in (",.", ".,", " ,", "'.", " .")),
        (";", "\N{NARROW NO-BREAK SPACE}", ","),
        (" ", ",", "."),
    ],
)
@pytest.mark.parametrize("decimals", [0, 2])
def test_thousands_are_read_where_the_file_shows_its_decimal_mark(
    delimiter, group, point, decimals
):
    rows = [(0, 0), (0.25, 750), (0.5, -1250), (1, 12_500), (1.5, 1_234_567)]
    marks = str.maketrans(",.", group + point)
    cells = [[f"{x:.2f}".translate(marks), f"{y:,.{decimals}f}".translate(marks)] for x, y in rows]
    lines = (delimiter.join(f'"{c}"' if delimiter in c else c for c in row) for row in cells)
    for count in (4, 5):
        found = read("\n".join((lines := list(lines))[:count]), None)
        assert (found.table, found.warnings) == (rows[:count], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('0,0\n1,750\n2,"1,250"\n', "f.csv:3: '1,250' may .* mean 1250 or 1.25"),
        ("0;0\n1;750\n2;1,000\n3;1,250\n", "f.csv:3: '1,000' may"),
        ("0\t0\n1\t750\n2\t1.000\n3\t1.250\n", "f.csv:3: '1.000' may"),
        ("0;0,5\n1;1.250\n2;2,5\n", "f.csv:2: '1.250' may"),
        ('0,"1,000.5"\n1,"1.000,5"\n', "f.csv:2: '1.000,5' mixes"),
        ('0,0.5\n1,"12,34.5"\n', "line 2"),
        ("t,u\n0,0.5\n1,1,000.5\n", "3 cells"),
    ],
)
def test_ambiguous_thousands_are_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content, None)
