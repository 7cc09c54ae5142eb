"""A `.geo` script gives the mesh that gmsh itself makes of it."""

from pathlib import Path

import numpy as np
import pytest

from dissipfem import InputError
from dissipfem.mesh.files import read_mesh, source_digest
from dissipfem.mesh.readers.geo_parameters import Parameters
from tests.mesh_files import PLATE_SCRIPT, run_gmsh
from tests.support import long, slow

PLATE = PLATE_SCRIPT.replace("width = 2;", "")
FINE_GRID = "-1 -1 -1\n5 5 5\n2 2 2\n" + "0.1\n" * 8
FINE_VIEW = 'View "size" { SQ(-1,-1,0, 3,-1,0, 3,3,0, -1,3,0) {0.1, 0.1, 0.1, 0.1}; };\n'


def lay_out(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return Path(next(iter(files)))


def read(path, **parameters):
    return read_mesh(Path(path), parameters, 1)[0]


def width(mesh):
    return np.ptp(mesh.points[:, 0])


def all_files():
    return {each: each.is_file() and each.read_bytes() for each in Path().rglob("*")}


DEFINITIONS = [
    'X = DefineNumber[1, Name "Parameters/X"];',
    'X = DefineNumber[1, Name "P/X", ReadOnly 1];\nX = X * GetNumber("P/X") / X;',
    'DefineConstant[other = 2, X = {1, Min 0, Name "P/X"}];\nX = X * GetNumber("P/X") / X;',
    'X = DefineNumber[1, Name "X", ReadOnly 1];',
    "DefineConstant[X];",
    'X = GetValue("X?", 1);',
    'X = GetNumber("X", 1);',
    "If (!Exists(X))\nX = 1;\nEndIf",
    "X = Exists(X) ? X : 1;",
    "X = GetForced(X, 1);",
    "X /* it's; */ =\n1; // X's",
    "X = 1;\nX *= 2;\nX = X / 2;",
    "X = 1;\nDelete X;\nDefineConstant[X = 1];",
    "",
]


@pytest.mark.parametrize("included", [False, slow(True)])
def test_every_way_to_define_a_number_takes_its_parameter(included):
    """Each adds a binary digit to the width, so a miss shows which it was."""
    values = {f"w{index}": 2.0**index + 1 for index in range(len(DEFINITIONS))}
    lines = [each.replace("X", name) for each, name in zip(DEFINITIONS, values, strict=True)]
    text = "\n".join([*lines, f"width = ({' + '.join(values)}) / 1000;\n"])
    start = 'name = "numbers";\nInclude StrCat("parts/", name, ".par");\n' if included else text
    mesh = read(lay_out({"plate.geo": start + PLATE, "parts/numbers.par": text}), **values)
    assert 1000 * width(mesh) == pytest.approx(sum(values.values()))
    assert mesh.notes == []


def test_parameters_by_onelab_names_and_indices():
    start = (
        'a = DefineNumber[1, Name "Sizes/First part"];\nb = GetNumber("second", 1);\n'
        "For i In {1:2}\nc~{i} = 1;\nEndFor\nwidth = a + b + c~{1} + c_2;"
    )
    values = {"Sizes/First part": 2, "second": -3, "c_1": 7}
    assert width(read(lay_out({"plate.geo": start + PLATE}), **values)) == pytest.approx(7)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("a = 1;", "makes no use of it"),
        ('a = 1; b = 2 * a; Printf("%g", b);', "makes no use of it"),
        ('DefineConstant[a = {1, Name "P/a"}]; Physical Point("a") = {1};', "makes no use of it"),
        ("For a In {1:2}\nPoint(a) = {a, 0, 0};\nEndFor", "the counter of a loop"),
        ("a[] = {1, 2}; Point(1) = {a[0], a[1], 0};", "a list"),
        ("a = {1, 2}; Point(1) = {a[0], a[1], 0};", "a list"),
        ('a = "part.step"; Merge a;', "a text"),
        ("Field[1].a = 2;", "defines no such number"),
    ],
)
def test_a_parameter_without_effect_is_refused(script, cause):
    parameters = Parameters({"a": 3})
    parameters.apply(script)
    with pytest.raises(InputError, match=cause):
        parameters.refuse_unused("plate.geo", [])


@pytest.mark.parametrize(
    "use",
    [
        "Transfinite Curve{1} = a Using Progression 1.1;",
        "Background Field = a;",
        "top[] = Extrude {0, 0, a} { Surface{1}; };",
        'shapes() = ShapeFromFile(Sprintf("part%g.step", a));',
        'name = Sprintf("part%g.geo", a); Include name;',
        "b = 2 * a; DefineConstant[c = b]; Mesh.MeshSizeMax = c;",
        "For i In {1...a}\nPoint(i) = {i, 0, 0};\nEndFor",
        "x[a] = 1; Point(1) = {x[1], 0, 0};",
    ],
)
def test_any_use_of_a_parameter_counts(use):
    parameters = Parameters({"a": 3})
    assert parameters.apply(f"a = 1;{use}") == f" a = 3;{use}"
    parameters.refuse_unused("plate.geo", [])


@pytest.mark.parametrize(
    ("start", "name", "cause"),
    [
        slow('SetNumber("w", 2); width = GetNumber("w");', "w", "sets that ONELAB number itself"),
        slow('width = 2;\nIf (0)\nInclude "other.geo";\nEndIf', "a", "defines no such number"),
    ],
)
def test_a_parameter_that_the_run_does_not_reach_is_refused(start, name, cause):
    path = lay_out({"plate.geo": start + PLATE, "other.geo": "a = 1; width = a;"})
    with pytest.raises(InputError, match=cause):
        read(path, **{name: 3})


PROJECTS = {
    "options": {"a/p.geo": PLATE_SCRIPT, "a/p.geo.opt": "Mesh.MeshSizeFactor = 0.25;\n"},
    "a grid of sizes": {
        "a/p.geo": PLATE_SCRIPT + 'Field[1] = Structured; Field[1].FileName = "../b/size.txt";\n'
        "Field[1].TextFormat = 1; Background Field = 1;\n",
        "b/size.txt": FINE_GRID,
    },
    "a view of sizes": {
        "a/p.geo": PLATE_SCRIPT + 'Merge Sprintf("views/size%g.pos", 3);\n'
        "Field[1] = PostView; Field[1].ViewIndex = 0; Background Field = 1;\n",
        "a/views/size3.pos": FINE_VIEW,
    },
    "a list beside an included file": {
        "a/p.geo": 'folder = "../b";\nInclude StrCat(folder, "/first.geo");\n' + PLATE,
        "b/first.geo": 'If (FileExists("w.txt"))\nw() = ListFromFile("w.txt");\nEndIf\n'
        "width = w(1);\n",
        "b/w.txt": "1 3\n",
    },
    "a merged script with options": {
        "a/p.geo": 'Merge StrCat(CurrentDirectory, "shape.geo");\n',
        "a/shape.geo": PLATE_SCRIPT,
        "a/shape.geo.opt": "Mesh.MeshSizeFactor = 0.5;\n",
    },
    "macros and loops": {
        "a/p.geo": 'width = 1;\nInclude "macro.geo";\nFor i In {1:3}\nCall Grow;\n'
        'Include "grow.geo";\nEndFor\n' + PLATE,
        "a/macro.geo": 'Macro Grow\nInclude "grow.geo";\nReturn\n',
        "a/grow.geo": "width += 0.5;\n",
    },
    "a script that it writes": {
        "a/p.geo": 'Printf("width = %g;", 2 > 1) > "w.geo";\nPrintf("width += 2;") >> "w.geo";\n'
        'Include "w.geo";\n' + PLATE,
        "a/w.geo": "width = 9;\n",
    },
    "a shape that it saves": {
        "a/p.geo": 'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 3, 1};\nSave "s.brep";\n'
        'Delete { Surface{1}; }\nname = "s";\ns() = ShapeFromFile(StrCat(name, ".brep"));\n',
        "a/s.brep": "precious",
    },
    "a program that it starts": {
        "a/p.geo": 'SystemCall "cat three.txt > w.geo";\nInclude "w.geo";\n' + PLATE,
        "a/w.geo": "width = 9;\n",
        "a/three.txt": "width = 3;\n",
    },
    "more geometry after a mesh": {
        "a/p.geo": PLATE_SCRIPT + "Mesh 2;\nExtrude {1, 0, 0} { Curve{2}; }\n"
    },
}


@pytest.mark.parametrize("name", ["options", *(long(each) for each in list(PROJECTS)[1:])])
def test_the_mesh_is_that_of_gmsh_and_no_file_changes(name):
    path = lay_out(PROJECTS[name])
    before = all_files()
    mesh = read(path)
    assert all_files() == before
    assert mesh.notes == []
    printed = run_gmsh(
        "import os; os.chdir('a'); gmsh.open('p.geo'); gmsh.model.mesh.generate(2)\n"
        "print(len(gmsh.model.mesh.getElementsByType(2)[0]), gmsh.model.getBoundingBox(-1, -1)[3])"
    )
    assert [len(mesh.cells), width(mesh)] == pytest.approx(list(map(float, printed.split())))


@pytest.mark.parametrize("name", list(PROJECTS)[:6])
def test_a_digest_sees_every_file(name):
    path = lay_out(PROJECTS[name])
    for file, text in PROJECTS[name].items():
        before = source_digest(path)
        Path(file).write_text(text + "\n")
        assert source_digest(path) != before, file


def test_outputs_go_nowhere_and_exit_ends_all_scripts():
    saving = (
        f'Mesh 2;\nSave "old.msh";\nSave "{Path.cwd()}/a/old.msh";\nCreateDir "new";\n'
        f'Printf("x") >> "../log.txt";\nPrintf("x") > "{Path.cwd()}/log.txt";\nExit;\n'
    )
    files = {
        "a/p.geo": PLATE_SCRIPT + 'Include "link/save.geo";\nExtrude {1, 0, 0} { Curve{2}; }\n',
        "b/c/save.geo": saving,
        **dict.fromkeys(["a/old.msh", "b/c/old.msh", "b/log.txt", "log.txt"], "precious"),
    }
    path = lay_out(files)
    Path("a/link").symlink_to(Path("b/c").resolve())
    before = all_files()
    mesh = read(path)
    assert (width(mesh), mesh.notes) == (2, [])
    assert all_files() == before


@pytest.mark.slow
def test_a_folder_may_have_any_name():
    files = {"p.geo": 'Include "q.geo";\n', "q.geo": PLATE_SCRIPT}
    path = lay_out({f"""l'été "5%s" [a]/{name}""": text for name, text in files.items()})
    assert width(read(path, width=3)) == 3


def test_warnings_reach_the_user_however_quiet_the_script():
    script = "General.Verbosity = 0;" + PLATE_SCRIPT + 'Physical Curve("a") = {2, 33};'
    (note,) = read(lay_out({"p.geo": script})).notes
    assert "unknown curve 33" in note


@pytest.mark.slow
def test_options_of_another_version_are_a_warning():
    options = "General.Bygone = 1;\nMesh.ScalingFactor = 3;\n"
    mesh = read(lay_out({"p.geo": PLATE_SCRIPT, "p.geo.opt": options}))
    assert width(mesh) == 6
    assert ["General.Bygone" in note for note in mesh.notes] == [True]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"p.geo": 'Include "b/q.geo";', "b/q.geo": "/*\n*/\nPoint(;"}, "'b/q.geo', line 3"),
        slow({"p.geo": 'Include "gone.geo";'}, "'gone.geo'"),
        slow({"p.geo": 'Include "p.geo";\n'}, "includes itself"),
        slow({"p.geo": PLATE_SCRIPT, "p.geo.opt": "Point(;"}, "'p.geo.opt', line 1"),
    ],
)
def test_an_error_names_the_users_file(files, cause):
    with pytest.raises(InputError, match=cause):
        read(lay_out(files))
