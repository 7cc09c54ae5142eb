"""The C compiler and the cache of its code, in the surroundings that users have."""

import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.discretisation import native
from dissipfem.results.background_writer import BackgroundWriter
from tests.support import (
    ROOT,
    assert_same_history,
    bar,
    block,
    command,
    environment,
    execute,
    history,
    python,
    save,
    uniaxial,
)

ELASTIC = bar({"elasticity": {"young": 4}}, step=0.5)
VALUE = "#ifndef VALUE\n#define VALUE 7\n#endif\nVECTORISED int run(void) { return VALUE; }"
USUAL_CACHE = os.environ.get("XDG_CACHE_HOME", "")
both_ranks = pytest.mark.parametrize("ranks", [1, 2])


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in ("CC", "CFLAGS"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / "cache"


def value():
    """As a new process would find it."""
    return native.function_of.__wrapped__(VALUE)()


def script(name, text):
    (path := Path(name).absolute()).parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def arguments(ranks, output="out"):
    options = ("-o", output, "--overwrite", "--no-report")
    return python("-m", "dissipfem", "run", save(ELASTIC), *options, ranks=ranks)


def assert_solved(output="out"):
    result = dissipfem.Result(output)
    np.testing.assert_allclose(result.history["force_right_x"], [0, 2, 4], atol=1e-9)
    assert list(result.field_times) == [0, 0.5, 1]


def solve(ranks, prefix=(), **variables):
    output = execute([*prefix, *arguments(ranks)], variables=variables)
    assert_solved()
    return output


def libraries(cache):
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.so")}


def test_each_compiler_and_each_set_of_flags_has_its_own_code(monkeypatch):
    assert value() == 7
    monkeypatch.setenv("CFLAGS", "-DVALUE=8")
    assert value() == 8
    monkeypatch.delenv("CFLAGS")
    monkeypatch.setenv("CC", "chosen")
    for number in (9, 10):  # As after `module load`.
        program = script(f"{number}/chosen", f'exec gcc -DVALUE={number} "$@"')
        monkeypatch.setenv("PATH", str(Path(program).parent), prepend=":")
        assert value() == number


def test_a_node_without_the_compiler_takes_what_was_built(monkeypatch):
    monkeypatch.setenv("CC", program := script("chosen", 'exec gcc "$@"'))
    value()
    Path(program).unlink()
    assert value() == 7


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("CC", "false", "the C compiler false failed"),
        ("CC", "absent", "'absent' was not found"),
        ("CC", "", "'' was not found"),
        ("CFLAGS", "-no-such-flag", "with CFLAGS='-no-such-flag'.*unrecognized"),
        ("CFLAGS", "'open", "CFLAGS cannot be read"),
    ],
)
def test_a_compiler_that_fails_is_named(monkeypatch, cache, name, setting, words):
    monkeypatch.setenv(name, setting)
    with pytest.raises(dissipfem.InputError, match=words):
        value()
    assert not list(cache.rglob("*.c"))


def test_fast_math_hides_no_nan(monkeypatch):
    monkeypatch.setenv("CFLAGS", "-ffinite-math-only")
    program = "int run(void) { volatile double zero = 0; return !!isnan(zero / zero); }"
    assert native.function_of(program)() == 1


def test_a_cache_that_cannot_be_made_is_done_without(cache, caplog):
    cache.write_text("A file")
    assert value() == 7
    assert "cannot be kept" in caplog.text


def test_results_are_written_while_the_working_directory_is_another(monkeypatch):
    do, home = BackgroundWriter.do, Path.cwd()
    (elsewhere := home / "elsewhere").mkdir()

    def from_elsewhere(self, task, at_once=False):
        os.chdir(elsewhere)
        do(self, task, at_once=True)
        os.chdir(home)

    monkeypatch.setattr(BackgroundWriter, "do", from_elsewhere)
    monkeypatch.setenv("XDG_CACHE_HOME", USUAL_CACHE)
    dissipfem.run(dissipfem.load(save(ELASTIC)), "out", report=False)
    assert_solved()


@pytest.mark.long
@both_ranks
@pytest.mark.parametrize(("compiler", "words"), [("absent", "not found"), ("false", "failed")])
def test_a_run_without_a_compiler_says_so_once(ranks, compiler, words):
    output = command("run", save(ELASTIC), ranks=ranks, variables={"CC": compiler}, status=2)
    assert output.count("Error: the C compiler") == 1
    assert words in output


@pytest.mark.long
@both_ranks
def test_damaged_code_is_built_again(ranks, cache):
    solve(ranks)
    built = libraries(cache)
    solve(ranks)
    assert libraries(cache) == built
    damages = [
        lambda path: os.truncate(path, 5000),
        lambda path: path.write_bytes(bytes(path.stat().st_size)),
        lambda path: path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\xcc")),
        lambda path: path.unlink(),
        lambda path: next(path.parent.glob("*.c")).write_text(""),
        lambda path: path.with_name("checksum").unlink(),
    ]
    assert len(built) >= len(damages)
    for index, path in enumerate(built):
        damages[index % len(damages)](path)
    solve(ranks)
    assert libraries(cache).keys() == built.keys()
    assert not libraries(cache).items() & built.items()


@pytest.mark.long
@both_ranks
def test_a_cache_may_be_read_only(ranks, cache, tmp_path):
    # Root ignores the rights of files, unless it gives that up.
    plainly = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    solve(ranks)
    execute(["chmod", "-R", "a-w", cache])
    assert "Warning" not in solve(ranks, plainly)
    execute(["chmod", "-R", "u+w", cache])
    for kind in ("native.so", "libffcx*.so"):
        os.truncate(next(cache.rglob(kind)), 5000)
    execute(["chmod", "-R", "a-w", cache])
    (temporary := tmp_path / "temporary").mkdir()
    assert solve(ranks, plainly, TMPDIR=str(temporary)).count("cannot be kept") == 1
    assert not list(temporary.rglob("*.so"))


@pytest.mark.long
@pytest.mark.parametrize(
    "number", [errno.ENOSYS, errno.ENOLCK, errno.EACCES], ids=errno.errorcode.get
)
def test_first_runs_share_a_file_system_without_locks(number, tmp_path):
    Path("flock.c").write_text(
        f"#include <errno.h>\nint flock(int file, int kind) {{ errno = {number}; return -1; }}"
    )
    execute(["gcc", "-shared", "-fPIC", "flock.c", "-o", "flock.so"])
    variables = {"LD_PRELOAD": str(tmp_path / "flock.so")}
    commands = [arguments(ranks, f"out{ranks}") for ranks in (1, 2)]
    jobs = [subprocess.Popen(each, env=environment(**variables)) for each in commands]
    assert [job.wait() for job in jobs] == [0, 0]
    command("resume", "out1", "--no-report", variables=variables)
    assert_solved("out1")
    assert_solved("out2")


@pytest.mark.long
@both_ranks
@pytest.mark.parametrize(
    ("moment", "number"),
    [
        ("true", signal.SIGINT),
        ("[ -f {}/out/config.yaml ]", signal.SIGINT),
        ("[ -f {}/out/config.yaml ] && echo $* | grep -q native", signal.SIGTERM),
    ],
    ids=["first form", "later form", "loop"],
)
def test_a_signal_that_also_ends_the_compiler_interrupts_the_run(ranks, moment, number, tmp_path):
    waits = f"{moment.format(tmp_path)} && mkdir {tmp_path}/waiting 2>/dev/null && exec sleep 600"
    variables = {"CC": script("compiler", f'{waits}\nexec gcc "$@"')}
    data = bar({"elasticity": {"young": 4}, "plasticity": {"yield_stress": 5}}, step=0.5)
    start = python("-m", "dissipfem", "run", save(data), "-o", "out", "--no-report", ranks=ranks)
    with subprocess.Popen(
        start,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as job:
        while not Path("waiting").exists() and job.poll() is None:
            time.sleep(0.05)
        os.killpg(job.pid, number)
        output = job.communicate(timeout=300)[0]
    assert job.returncode == 130, output
    assert "Interrupted" in output
    assert "Traceback" not in output
    if moment != "true":
        assert dissipfem.Result("out").summary["status"] == "interrupted"
        command("resume", "out", "--no-report", variables=variables)
        assert_solved()


@pytest.mark.slow
def test_clang_gives_the_results_of_gcc(monkeypatch, cache):
    """On two ranks, with every loop of ours."""
    assert shutil.which("clang"), "scripts/setup clang"
    material = {
        "elasticity": {"young": 100, "poisson": 0.3},
        "plasticity": {"yield_stress": 1, "criterion": "frobenius", "kinematic_hardening": 20},
        "fracture": {"toughness": 0.05, "length": 0.3},
    }
    data = uniaxial(block("triangle", 40), material, end=0.02, step=0.01)
    command("run", save(data), "-o", "out", "--no-report", ranks=2, variables={"CC": "clang"})
    assert all(b"clang version" in path.read_bytes() for path in libraries(cache))
    sources = "".join(path.read_text() for path in cache.rglob("native.c"))
    for name in ("fused_loop.c", "closed_return.c", "phase_field_matrix.c"):
        assert next((ROOT / "dissipfem").rglob(name)).read_text() in sources
    monkeypatch.setenv("XDG_CACHE_HOME", USUAL_CACHE)
    found = dissipfem.Result("out").history
    assert found["p_max"][-1] > 0
    assert_same_history(found, history(data), 1e-6)


@pytest.mark.long
def test_clang_compiles_the_frictional_return(cache):
    law = {"criterion": "mohr_coulomb", "cohesion": 1, "friction_angle": 30, "tensile_strength": 1}
    material = {"elasticity": {"young": 100, "poisson": 0.3}, "plasticity": law}
    data = uniaxial(block("quadrilateral", 1), material, "-t", end=0.1, step=0.05)
    command("run", save(data), "-o", "out", "--no-report", variables={"CC": "clang"})
    assert all(b"clang version" in path.read_bytes() for path in libraries(cache))
    assert dissipfem.Result("out").history["force_right_x"][-1] == pytest.approx(-2 * 3**0.5)
