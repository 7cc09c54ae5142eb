import os
from importlib import import_module

import pytest

from dissipfem.cli.launch import prepare_process

prepare_process()
import_module("mpi4py.MPI")  # Before any test imports DOLFINx.
pytest.register_assert_rewrite("tests.support")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def verify(record_property):
    """Assert a relative error, and list the figures at the end if --figures is given."""

    def check(case, expected, computed, tolerance):
        error = abs(computed - expected) / (abs(expected) or 1)
        record_property("figure", f"| {case} | {expected:.6g} | {computed:.6g} | {error:.1e} |")
        assert error <= tolerance, f"{case}: expected {expected}, computed {computed}"

    return check


def pytest_addoption(parser):
    parser.addoption("--figures", action="store_true", help="list expected and computed values")


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("figures") and "PYTEST_XDIST_WORKER" not in os.environ:
        for report in sorted(terminalreporter.getreports("passed"), key=lambda each: each.nodeid):
            for _, line in report.user_properties:
                terminalreporter.write_line(line)
