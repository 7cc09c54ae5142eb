import os
import signal
from importlib import import_module

import pytest
from hypothesis import HealthCheck, settings

from dissipfem.cli.launch import prepare_process

prepare_process()
# A background job ignores SIGINT, and would hand that on to the runs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
import_module("mpi4py.MPI")  # Before any test imports DOLFINx.
pytest.register_assert_rewrite("tests.support")

# `--hypothesis-profile long` searches afresh; the default has the same few cases in every run.
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), derandomize=False, max_examples=10_000
)
settings.load_profile("quick")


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
