"""Tables as people, spreadsheets and testing machines save them."""

import json
import re
import shutil
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

import dissipfem
from dissipfem.config import limits
from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.loader import as_yaml, filled_in
from dissipfem.config.schema.load_values import Table
from dissipfem.studies.runner import resume
from tests.support import bar, command, mistakes, run, save

ROWS = [(0, 0), (1, 0.25), (2, 0.5)]
EXPORT = "Time,Extension,Load\n0,0,0\n1,0.25,355\n2,0.5,370\n"
MACHINE = (
    'Specimen;"A; left"\nGauge length;50;mm\nSection;10;2,5\n\n'
    "Phase;Zeit;Kraft;Weg;Note\n;s;kN;mm;\nhold;0;;0;\npull;1;1.200,5;0,25;slip\npull;2;3;0,5\n"
)


def table(content, columns=None, kind=Table):
    Path("f.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return kind.model_validate({"table": "f.csv", "columns": columns})


def pulled(load):
    return bar({"elasticity": {"young": 4}}, load, end=2, step=1, size=1000)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (EXPORT, ["Time", "Extension"]),
        (EXPORT, [1, "extension"]),
        (EXPORT.replace("\n0,", "\n(s),(mm),(N)\n0,"), ["Time (s)", "Extension"]),
        (EXPORT.replace(",", "\t"), [1, 2]),
        (EXPORT.replace(",", ",\t"), [1, 2]),
        ("Size,10,20\n" + EXPORT, [1, 2]),
        (MACHINE, ["Zeit", "Weg"]),
        (MACHINE, [2, 4]),
        ("Gauge length, 50\n3 point bending\ntime,u\ns,1/s\n0,0\n1,0.25\n2,0.5", None),
        ("2024-01-02\n0,0\n1,0.25\n2,0.5", None),
        ("# u F t\n0 9 0\n.25 9 1\n.5  9  2\n", ["t", "u"]),
        ("Time [s] u [mm] F [N]\n0 0 9\n1 .25 9\n2 .5 9\n", ["Time", "u"]),
        ("F\tt\tu\n\t0\t0\n7\t1\t0.25\n\t2\t0.5\n", ["t", "u"]),
        ("t,u,t2,u2\n0,0,0,0\n1,0.25,1,1\n2,0.5,2,2\n,,3,3\n", ["t", "u"]),
        ("Zeit;Länge [µm]\n0;0\n1;0,25\n2;0,5".encode("cp1252"), None),
        ("u,time\n0,0\n0.25,1\n0.5,2\n", [2, 1]),
        ("0 0\n1,0 0,25\n2 0,5\n", None),
        ("0\t0\n1 0.25\n2  0.5\n", None),
        ("t\tu\n0 0\n\t1\t0.25\n2\t0.5\n", ["t", "u"]),
        ("0 ,0\n1 ,0.25\n2 ,0.5\n", None),
        ("step,u(t)\n0,0\n1,0.25\n2,0.5\n", None),
    ],
)
def test_ordinary_file_is_read_without_a_word(content, columns):
    found = table(content, columns)
    assert (found.table, found.warnings) == (ROWS, [])


@pytest.mark.parametrize(
    ("content", "columns", "warning"),
    [
        ("Gauge length, 50\n0,0\n1,0.25\n2,0.5", None, "line 1, 'Gauge length, 50', is not read"),
        ("u [mm],Time [s]\n0,0\n1,0.25\n2,0.5", None, "other order"),
        ('0";";1.5\n0;0\n1;0.25\n2;0.5', None, "line 1"),
        ("a,b\nmm,s\n0,0\n1,0.25\n2,0.5", None, "other order"),
        (EXPORT + "3,,380\n4,,390\n", [1, 2], "line 5, '3,,380', is left out .* like 1 more"),
        (EXPORT.replace("Load\n", "Load\n-1,,\n"), [1, 2], "line 2"),
        ("No,Peak,Area\n1,370,20\n\n" + EXPORT, ["Time", "Extension"], "line 2"),
        ("Time,Extension,Load\n0,,0\n1,,0.25\n2,,0.5", None, "'Extension' is empty"),
        ("Путь;Время\n0;0\n1;0,25\n2;0,5".encode("cp1251"), None, "not in UTF-8"),
    ],
)
def test_what_is_left_out_or_guessed_is_said(content, columns, warning):
    found = table(content, columns)
    assert found.table == ROWS
    assert len(found.warnings) == 1
    assert re.search(warning, found.warnings[0])


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (EXPORT, None, "3 columns: 1 'Time', 2 'Extension', 3 'Load'. Pick two"),
        (EXPORT, ["Time", "Lod"], "Did you mean 'Load'"),
        (EXPORT, [1, 4], "nothing in column 4"),
        (EXPORT, [0, 1], "numbers from 1"),
        (EXPORT, [1, "Time"], "twice"),
        (EXPORT.replace("Load", "Time"), ["Time", 2], "several columns"),
        (EXPORT + "3,0,75,400\n", [1, 2], "4 cells, but the header has 3"),
        (EXPORT + EXPORT, ["Time", "Load"], "f.csv:6: times must increase"),
        ("0 0 0\n1 355\n2 0.5 370\n", [1, 2], "2 cells, but line 1 has 3"),
        ("0,0,\n,1,1\n2,2,\n", None, "3 columns"),
        ("t\tu\tF\n0\t0\t0,5\n1\t1.500\t0,7\n", [1, 2], "mean 1.5 or 1500"),
        ("0;0\n1;1.234 567,5\n", None, "looks like 1234567.5"),
        ("O  0 1.5\n0 0\n1 0.25\n2 0.5", None, "line 1"),
        ("0,0\n1,1e999\n", None, "line 2"),
        ("u,t\n0,0\n1,1\n0,2\n", None, "f.csv:4: times must increase.*other order"),
        ("Время,Путь,F\n0,0,0\n1,1,1".encode("cp1251"), ["Время", 2], "not in UTF-8"),
        (b"PK\3\4\0\0", None, "save it as CSV"),
        *(
            (f"time,u\n{first}\n1,0.25\n2,0.5\n", None, "line 2")
            for first in (
                "0 s,0 mm",
                "0s,0mm",
                "O,0",
                "0,",
                ",0",
                "0;0",
                "0 0",
                "nan,nan",
                "0",
                '",0',
            )
        ),
    ],
)
def test_doubtful_file_is_refused(content, columns, message):
    with pytest.raises(ValueError, match=message):
        table(content, columns)


def test_columns_of_rows_in_the_config():
    rows = [[9, u, t] for t, u in ROWS]
    assert Table.model_validate({"table": rows, "columns": [3, 2]}).table == ROWS
    for columns, message in ((None, "3 columns"), ([1, 4], "1 to 3"), (["t", "u"], "1 to 3")):
        with pytest.raises(ValueError, match=message):
            Table.model_validate({"table": rows, "columns": columns})


def test_another_curve_has_its_own_words_and_order():
    class Loop(Table):
        first_column, first_heading, must_rise = "strains", "(?i)strain", False

    found = table("Stress,Strain\n0,0\n2,1\n1,0\n", kind=Loop)
    assert found.table == [(0, 0), (2, 1), (1, 0)]
    assert "'Stress' is read as the strains" in found.warnings[0]


def test_a_written_config_needs_neither_the_file_nor_its_columns():
    Path("f.csv").write_text(EXPORT)
    config = dissipfem.load(save(pulled({"table": "f.csv", "columns": ["Time", 3]})))
    Path("f.csv").unlink()
    Path("again.yaml").write_text(as_yaml(filled_in(config)))
    again = dissipfem.load("again.yaml").boundary_conditions[1].displacement[0]
    assert again.table == [(0, 0), (1, 355), (2, 370)]


def test_warning_of_a_table_reaches_the_summary_and_the_log(caplog):
    Path("f.csv").write_text("u,time\n0,0\n2,1\n")
    config = dissipfem.Config.model_validate(pulled({"table": "f.csv"}))
    (warning,) = warnings_of(config)
    dissipfem.Simulation(config)
    assert caplog.messages == [warning]
    run(config)
    assert json.loads(Path("out/summary.json").read_text())["warnings"] == [warning]


@pytest.mark.long
@pytest.mark.parametrize(
    "arguments",
    [("check",), ("run", "-n", 2, "-o", "out"), ("sweep", "--vary", "time.step=1,2", "-o", "out")],
    ids=lambda arguments: arguments[0],
)
def test_warnings_of_loading_are_printed_once(arguments):
    Path("f.csv").write_text("u,time\n0,0\n2,1\n")
    text = as_yaml(pulled({"table": "f.csv"})).replace("where: left", "where: left, name: опора")
    Path("case.yaml").write_bytes(text.encode("cp1251"))
    output = command(arguments[0], "case.yaml", *arguments[1:])
    assert output.count("other order") == output.count("not in UTF-8") == 1
    summaries = [
        each for each in Path("out").rglob("summary.json") if "checkpoint" not in each.parts
    ]
    assert len(summaries) == {"check": 0, "run": 1, "sweep": 2}[arguments[0]]
    for file in (*summaries, *Path().glob("out/report.html")):
        assert file.read_text().count("not in UTF-8") == 1


@pytest.mark.slow
def test_a_long_table_is_kept_as_a_file_and_resumed():
    times = np.linspace(0, 4, 40_001)
    np.savetxt("f.csv", np.column_stack([times, np.sqrt(times)]), delimiter=",")
    run(pulled({"table": "f.csv"}))
    Path("f.csv").unlink()
    Path("out").rename("moved")
    assert Path("moved/config.yaml").stat().st_size < 2000
    result = resume(Path("moved"), {"time.end": 4}, False, MPI.COMM_SELF)
    assert result.history["displacement_right_x"] == pytest.approx(np.sqrt(range(5)), rel=1e-12)
    assert not result.summary["warnings"]
    run(pulled("t"), "moved", overwrite=True)
    assert not list(Path("moved/tables").iterdir())


def test_what_a_run_has_written_is_read_back_past_the_limits(monkeypatch):
    rows = [[at, at * 1e5] for at in range(1200)]
    data = pulled({"table": rows}) | {
        "probes": [{"name": f"p{at}", "point": at} for at in range(60)]
    }
    run(data)
    for name, limit in {
        "CONFIG_BYTES": 999,
        "TABLE_BYTES": 999,
        "VALUES_AFTER_ALIASES": 99,
    }.items():
        monkeypatch.setattr(limits, name, limit)
    assert resume(Path("out"), {"time.end": 3}, False, MPI.COMM_SELF).summary["time"] == 3
    assert "larger than the limit" in mistakes(shutil.copy("out/config.yaml", "."))
