"""Configs as people write and save them, and their mistakes."""

import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import dissipfem
from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.loader import as_yaml, filled_in, parse_settings
from dissipfem.config.schema.json_schema import json_schema
from dissipfem.config.text.document import Document
from dissipfem.config.text.formula import parse
from dissipfem.studies.sweep.cases import parse_grid
from tests.mesh_files import assert_force, body, msh, write
from tests.support import ROOT, history, mistakes

PLATE = """\
mesh:  # Épaisseur 1
  rectangle: {size: [2, 1], cells: [2, 2]}
material:
  elasticity: {young: 6, poisson: 0}
boundary_conditions:
  - {where: left, displacement: [0, 0]}
  - {where: right, name: pull, displacement: [t, 0]}
time: {end: 1, step: 1}
"""
FRACTURE = "  fracture: {toughness: 1, length: 0.1}\nboundary"
BOMB = "x-0: &a0 [1, 1]\n" + "".join(
    f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25)
)


def changed(old, new, text=PLATE):
    assert old in text
    return write("case.yaml", text.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_file_from_windows(encoding):
    assert_force(dissipfem.load(write("case.yaml", PLATE, encoding, "\r\n")))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("young: 6", "young: 6e0"),
        ("young: 6", "young: 600E-2"),
        ("mesh:", "plane: STRAIN\nmesh:"),
        ("[t, 0]", "[2^2*t/4, 0]"),
        ("[t, 0]", "[{table: [[0, 0], [4, 4]]}, 0]"),
        ("[t, 0]", "{normal: t}"),
        ("mesh:", "regions:\nsolver:\nmesh:"),
        ("where: right", "where: {x: 2, y: [0, 1]}"),
        ("time: {end: 1, step: 1}", "x-t: &t {end: 1, step: 9}\ntime: {<<: *t, step: 1}"),
    ],
)
def test_other_spellings_give_the_same_force(old, new):
    assert_force(dissipfem.load(changed(old, new)))


def test_choices_take_any_letter_case():
    file = changed("boundary", FRACTURE.replace("0.1", "0.1, model: at1"))
    assert dissipfem.load(file).material.fracture.model == "AT1"


@pytest.mark.parametrize("name", ["1", "on", "no", "1.10", "true", "007"])
def test_group_names_that_yaml_could_take_for_values(name):
    write("plate.msh", msh([(1, 9, [2, 5]), *body()], [(1, 9, name)]))
    text = PLATE.replace("rectangle: {size: [2, 1], cells: [2, 2]}", "file: plate.msh")
    assert_force(dissipfem.load(changed("where: right", f"where: {name}", text)))


@pytest.mark.parametrize(
    "table",
    [
        "0,0\n0.5,0.25\n1,1\n",
        "time,load\r\n0,0\r\n,\r\n0.5,0.25\r\n1,1\r\n\r\n",
        "\ufeffZeit;Last\n0;0\n;\n0,5;0,25\n1;1\n",
        'Loads\n"t","u"\n"0","0"\n"0,5","0,25"\n"1","1"',
        "# By hand\n;t;1st load\n;0;0\n;0,5;0,25\n;1;1\n",
        "0\t0\n5E-1\t0.25\n1\t1\n",
    ],
)
def test_table_from_a_spreadsheet(table):
    write("loads.csv", table)
    config = dissipfem.load(changed("[t, 0]", "[{table: loads.csv}, 0]"), {"time.step": 0.25})
    np.testing.assert_allclose(history(config)["displacement_pull_x"], [0, 0.125, 0.25, 0.625, 1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0,0\n0,5,0,25\n", "loads.csv:2"),
        ("0;0\n1;1.500\n", "thousands separator"),
        ("0,0\n1,x\n", "loads.csv:2"),
        ("0,0\n#REF!,5\n1,0\n", "loads.csv:2"),
        ("#N/A,#N/A\n0,0\n1,0\n", "loads.csv:1"),
        ("0,0\nlost,row\n1,1\n", "loads.csv:2"),
        ("1,0\n0,1\n", "times must increase"),
    ],
)
def test_doubtful_table_is_refused(table, message):
    write("loads.csv", table)
    assert message in mistakes(changed("[t, 0]", "[{table: loads.csv}, 0]"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "young",
            "yuong",
            "case.yaml:4: material.elasticity.yuong: unknown key. Did you mean 'young'",
        ),
        (
            "young: 6",
            "young: 6, young: 7",
            "case.yaml:4: material.elasticity.young: this key is given",
        ),
        ("young: 6", "young: .nan", "material.elasticity.young: must be"),
        ("young: 6", "young: true", "must be a number"),
        ("poisson: 0", "poisson: 0.5", "poisson: must be less than 0.5"),
        ("poisson: 0", "poisson: 0,3", "not a comma"),
        ("[t, 0]", "[0,5, 0]", "not a comma"),
        ("boundary", "  fracture:\nboundary", "material.fracture: is empty"),
        ("rectangle: {size: [2, 1], cells: [2, 2]}", "file: ~nobody.msh", "there is no file"),
        (", poisson: 0", "", "poisson: is required in 2D"),
        ("where: right", "where: rihgt", "case.yaml:7: boundary_conditions.1.where: there is no"),
        ("where: right", "where: rihgt", "Did you mean 'right'? Groups: none. Sides: left, right"),
        ("where: right", "where: {x: 3}", "selects no node"),
        ("where: right", "where: {point: [1.9, 0]}", "The nearest is at (2, 0)"),
        ("where: right", "where: top", "contradicts boundary_conditions.0 along x at (0, 1)"),
        ("[t, 0]", "[\"__import__('os')\", 0]", "unknown function"),
        ("[t, 0]", "[t.real, 0]", "a formula may hold only"),
        ("[t, 0]", "[1/(t-1), 0]", "not finite at t = 1"),
        ("[t, 0]", "[9^9^9^9, 0]", "not finite"),
        ("[t, 0]", f"[{'t+' * 6000}t, 0]", "at most 10,000 characters"),
        ("step: 1", "step: 1e-9", "the limit is 1,000,000"),
        ("cells: [2, 2]", "cells: [1000000, 1000000]", "GB of memory"),
        ("mesh:", f"{BOMB}mesh:", "aliases"),
        ("mesh:", f"{'#' * 1_000_000}\nmesh:", "larger than the limit"),
        ("  elasticity", "\telasticity", "case.yaml:4: not valid YAML"),
        (
            "mesh:",
            "solver: {petsc: {u: {pc_typo: lu}}}\nmesh:",
            "u.pc_typo: the solver in use has no",
        ),
        ("mesh:", "solver: {petsc: {u: {pc_type: nope}}}\nmesh:", "PETSc refuses"),
        ("mesh:", "solver: {petsc: {v: {pc_type: lu}}}\nmesh:", "would be ignored"),
    ],
    ids=lambda value: value[:20],
)
def test_mistake_is_explained(old, new, message):
    assert message in mistakes(changed(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{young: 6, poisson: 0}", "\n    young: 210,000", "may mean 210000 or 210:"),
        ("young: 6", "young: 210,000", "young: '210,000' may mean 210000 or 210:"),
        ("young: 6", "young: 1,000,000", "looks like 1000000:"),
        ("young: 6", "young: 0,500", "looks like 0.5:"),
        ("young: 6", "young: 1.234,5", "looks like 1234.5:"),
        ("young: 6", "young: 1,234.5", "looks like 1234.5:"),
        ("young: 6", "young: 1.234.567", "looks like 1234567:"),
        ("young: 6", "young: 2,1e5", "looks like 2.1e5:"),
        ("young: 6", "young: 210 000", "looks like 210000:"),
        ("young: 6", "young: 210'000", "looks like 210000:"),
        ("young: 6", "young: 2,10,000", "'2,10,000': write thousands without"),
        ("young: 6", "young: 1:30", "must be a valid number"),
        ("[t, 0]", "[1,000, 2]", "may mean 1000 or 1:"),
        ("[t, 0]", "[1,000.5]", "looks like 1000.5:"),
        ("[t, 0]", "['1,500*t', 0]", "may mean 1500 or 1.5:"),
        ("[t, 0]", "['max(1,000*t)', 0]", "may mean 1000 or 1:"),
        ("[t, 0]", "['1 500*t', 0]", "looks like 1500:"),
        ("[t, 0]", "{x: 1,500*t}", "write thousands without"),
        ("[t, 0]", "{x: max(t,1)}", "in quotes"),
    ],
)
def test_hint_offers_every_number_that_may_be_meant(old, new, message):
    with pytest.raises(dissipfem.InputError, match=re.escape(message)) as refusal:
        dissipfem.load(changed(old, new))
    assert len(refusal.value.mistakes) == 1


def test_thousands_on_the_command_line():
    with pytest.raises(dissipfem.InputError, match="may mean 210000 or 210:"):
        dissipfem.load(changed("", ""), parse_settings(["material.elasticity.young=210,000"]))
    with pytest.raises(dissipfem.InputError, match="thousands"):
        parse_grid(["material.elasticity.young=210,000"])


@pytest.mark.parametrize(("text", "number"), [("1_000", 1000), ("010", 10), ("08", 8)])
def test_number_is_what_it_looks_like(text, number):
    config = dissipfem.load(changed("young: 6", f"young: {text}"))
    assert (config.material.elasticity.young, warnings_of(config)) == (number, [])


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("young: 6", "young: 010", "010 is read as 8"),
        ("young: 6", "young: 1:30", "1:30 is read as 90"),
        ("[t, 0]", "[{table: [[0, 0], [1,234.5]]}, 0]", None),
        ("{where: left", "{where: {point: [1,234.5, 0]}", "is read as 3 values"),
    ],
)
def test_number_that_is_not_what_it_looks_like_is_said(old, new, warning):
    text = "%YAML 1.1\n---\n" + PLATE.replace("rectangle: {size: [2, 1], cells: [2, 2]}", "file: a")
    write("a", "")
    doubts = warnings_of(dissipfem.load(changed(old, new, text)))
    assert [warning in doubt for doubt in doubts] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "encoding"), [("опора", "cp1251"), ("支座", "gbk"), ("支点", "cp932"), ("é", "cp1252")]
)
def test_guessed_encoding_is_said_where_it_matters(name, encoding):
    text = PLATE.replace("Épaisseur", name)
    assert not warnings_of(dissipfem.load(write("case.yaml", text, encoding)))
    text = text.replace("pull", name)
    assert not warnings_of(dissipfem.load(write("case.yaml", text, "utf-8")))
    (doubt,) = warnings_of(dissipfem.load(write("case.yaml", text, encoding)))
    assert "case.yaml is not in UTF-8" in doubt


@pytest.mark.parametrize(
    ("conditions", "motion"),
    [
        ("[{where: left, displacement: {x: 0}}]", "free to move along y"),
        ("[{where: {point: [0, 0]}, displacement: [0, 0]}]", "free to rotate about z"),
    ],
)
def test_rigid_motion_is_refused_with_its_direction(conditions, motion):
    old = PLATE[PLATE.index("\n  - {where: left") : PLATE.index("\ntime")]
    assert motion in mistakes(changed(old, f" {conditions}"))


@pytest.mark.parametrize(
    ("load", "reason"),
    [("traction: [t, 0]", "force loads"), ("displacement: [sin(9*t), 0]", "one rising function")],
)
def test_backtracking_is_refused_where_it_is_not_valid(load, reason):
    text = PLATE.replace("boundary", FRACTURE).replace("step: 1", "step: 0.1")
    message = mistakes(changed("displacement: [t, 0]", load, text + "solver: {backtracking: true}"))
    assert "case.yaml:10: solver.backtracking: is not valid here" in message
    assert reason in message


@pytest.mark.parametrize(
    ("time", "times"),
    [
        ("{end: 1, step: 0.4}", [0, 0.4, 0.8, 1]),
        ("{end: 0.3, step: 0.1}", [0, 0.1, 0.2, 0.3]),
        ("[{end: 1, step: 0.5}, {end: 1.3, step: 0.2}]", [0, 0.5, 1, 1.2, 1.3]),
    ],
)
def test_times(time, times):
    assert history(dissipfem.load(changed("{end: 1, step: 1}", time)))["time"].tolist() == times


def test_settings_take_effect_or_are_refused():
    file = changed("{end: 1, step: 1}", "[{end: 1, step: 0.5}]")
    assert dissipfem.load(file, {"time.0.step": 0.25}).time.grid()[1] == 0.25
    with pytest.raises(dissipfem.InputError, match="has no effect"):
        dissipfem.load(file, {"time.step": 0.25})


def test_a_written_config_still_passes_changes_on():
    regions = [{"where": {"x": [0, 1]}, "material": {"elasticity": {"young": 1}}}]
    config = dissipfem.load(
        changed("{end: 1, step: 1}", "[{end: 1, step: 0.5}]"), {"regions": regions}
    )
    write("again.yaml", as_yaml(filled_in(config)))
    again = dissipfem.load("again.yaml", {"material.elasticity.poisson": 0.2, "time.0.end": 2})
    assert again.regions[0].material.elasticity.constants == {"young": 1, "poisson": 0.2}
    assert again.time.end == 2


def test_formulas_follow_the_usual_precedence():
    assert parse("-2^2 + 3*max(t, 1)/2 − cos(pi)").evaluate({"t": 4}) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem
)
def test_examples_fit_the_json_schema_and_survive_being_written(path):
    config = dissipfem.load(path)
    for data in (Document(path.read_text(), "").data, filled_in(config)):
        jsonschema.validate(data, json.loads(json_schema()))
    Path("again.yaml").write_text(as_yaml(filled_in(config)))
    assert filled_in(dissipfem.load("again.yaml")) == filled_in(config)


@pytest.mark.parametrize(
    ("old", "new"), [("young", "yuong"), ("son: 0", "son: 0.5"), (": 6", ": -6")]
)
def test_json_schema_refuses_mistakes(old, new):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(Document(PLATE.replace(old, new), "").data, json.loads(json_schema()))
