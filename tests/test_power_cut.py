"""Resuming from what was synced, when all else is damaged."""

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

import dissipfem
from dissipfem.results.recorder import Recorder
from dissipfem.studies import runner
from tests.mesh_files import PLATE_SCRIPT, pulled, write
from tests.support import assert_same_history, cracking_bar, history, run, run_on, save

DAMAGE = {
    "empty": lambda content: b"",
    "torn": lambda content: content[: len(content) // 2],
    "hole": lambda content: content[:-99] + bytes(60) + content[-39:],
    "missing": None,
}


class Disk:
    """Notes what each `fsync` made safe: a file's bytes, or the names in a folder."""

    def __init__(self, monkeypatch):
        self.contents, self.names, self.count = {}, {}, 0
        monkeypatch.setattr(os, "fsync", self._note)

    def _note(self, descriptor):
        status, path = os.fstat(descriptor), Path(f"/proc/self/fd/{descriptor}")
        self.count += 1
        if stat.S_ISDIR(status.st_mode):
            self.names[status.st_ino] = {each.name: each.inode() for each in os.scandir(path)}
        else:
            self.contents[status.st_ino] = path.read_bytes()

    def copy_after_a_cut(self, source, target, damage):
        target.mkdir()
        for path in source.iterdir():
            with suppress(FileNotFoundError):  # The writer's thread may rename a partial file.
                self._copy_entry(path, target, damage)

    def _copy_entry(self, path, target, damage):
        inode = path.stat().st_ino
        is_listed = self.names.get(path.parent.stat().st_ino, {}).get(path.name) == inode
        if path.is_dir():
            if is_listed:
                self.copy_after_a_cut(path, target / path.name, damage)
        elif is_listed and self.contents.get(inode) == path.read_bytes():
            shutil.copy(path, target)
        elif damage:
            (target / path.name).write_bytes(damage(path.read_bytes()))


def cut_copies(config, monkeypatch, checkpoint, cut):
    """Runs, with a checkpoint at one step, and leaves a folder for each damage at another."""
    disk, add = Disk(monkeypatch), Recorder.add

    def add_and_cut(recorder, record):
        if record.serial == checkpoint:
            recorder._checkpointed = -np.inf
        add(recorder, record)
        if record.serial == cut:
            assert "out" in disk.names[Path("new").stat().st_ino]
            assert "new" in disk.names[Path().stat().st_ino]
            for name, damage in DAMAGE.items():
                disk.copy_after_a_cut(Path("new/out"), Path(name), damage)

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "add", add_and_cut)
        return run(config, "new/out")


def resume(folder):
    return runner.resume(Path(folder), {}, report=False, comm=MPI.COMM_WORLD)


def assert_same_results(found, expected):
    assert (found.summary["status"], found.summary["warnings"]) == ("completed", [])
    assert_same_history(found.history, expected.history)
    np.testing.assert_array_equal(found.field_times, expected.field_times)
    for index in range(len(found.field_times)):
        np.testing.assert_allclose(
            found.fields(index)["stress"], expected.fields(index)["stress"], atol=1e-5
        )


@pytest.mark.slow
@pytest.mark.parametrize("backtracking", [True, False])
def test_a_run_goes_on_from_its_checkpoint(backtracking, monkeypatch):
    data = cracking_bar(time={"end": 0.4, "step": 0.1}, solver={"backtracking": backtracking})
    expected = cut_copies(data, monkeypatch, checkpoint=2, cut=3)
    for name in DAMAGE:
        assert_same_results(resume(name), expected)
        assert "Resuming from t = 0.2" in Path(name, "run.log").read_text()


def test_the_mesh_and_the_tables_are_safe_from_the_start(monkeypatch):
    write("plate.geo", PLATE_SCRIPT)
    write("load.csv", "0,0\n1,0.5\n")
    data = pulled("plate.geo") | {"time": {"end": 1, "step": 0.5}}
    data["boundary_conditions"][-1]["displacement"] = {"x": {"table": "load.csv"}}
    monkeypatch.setattr(Recorder, "_checkpoint", lambda recorder: None)
    expected = cut_copies(dissipfem.load(save(data)), monkeypatch, checkpoint=None, cut=1)
    Path("plate.geo").unlink()
    Path("load.csv").unlink()
    assert_same_results(resume("missing"), expected)
    assert_same_results(run(dissipfem.load("torn/config.yaml"), "torn", overwrite=True), expected)


def test_nothing_is_synced_between_checkpoints(monkeypatch):
    disk, counts = Disk(monkeypatch), set()
    add = Recorder.add
    monkeypatch.setattr(Recorder, "add", lambda *given: (add(*given), counts.add(disk.count)))
    run(cracking_bar(time={"end": 0.5, "step": 0.1}, output={"checkpoint_seconds": 1e6}))
    assert len(counts) == 1


def test_fields_that_cannot_be_written_again_are_named():
    run(cracking_bar(time={"end": 0.4, "step": 0.1}, solver={"backtracking": False}))
    Path("out/fields/step-000001.vtu").write_bytes(b"")
    Path("out/fields/step-000002.vtu").unlink()
    result = resume("out")
    assert result.field_times == pytest.approx([0, 0.3, 0.4])
    assert "2 steps, from t = 0.1 to 0.2" in result.summary["warnings"][0]


@pytest.mark.slow
def test_one_damaged_piece_of_a_parallel_step_is_noticed():
    data = cracking_bar(time={"end": 0.4, "step": 0.1})
    run_on(2, data)
    Path("out/fields/step-000001.1.vtu").write_bytes(b"")
    Path("out/fields/step-000002.pvtu").write_bytes(b"")
    result = resume("out")
    assert [result.fields(index).n_cells for index in range(5)] == [200] * 5
    assert_same_history(result.history, history(data))
