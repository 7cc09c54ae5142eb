"""The commands. Each imports what it needs when it runs, so that `--help` is instant."""

import gc
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import dissipfem
from dissipfem.cli.launch import expect_gmsh, prepare_process, use_ranks
from dissipfem.cli.terminal import is_root, reporting, say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="A YAML file.")]
ResultFolder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Output = Annotated[Path | None, Option("-o", "--output", metavar="DIR", help="The result folder.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a value: time.end=2.")
]
Ranks = Annotated[int | None, Option("-n", "--ranks", min=1, help="Run on this many MPI ranks.")]
Jobs = Annotated[int | None, Option("-j", "--jobs", min=1, help="Cases at a time.")]
NoReport = Annotated[bool, Option("--no-report", help="Write no report and no figures.")]
Laws = Annotated[
    list[Path] | None, Option("--laws", metavar="FILE.py", help="Your own laws. May repeat.")
]
Quiet = Annotated[bool, Option("--quiet", help="Print only warnings and errors.")]


def _load_laws(files: list[Path] | None) -> None:
    for file in files or ():
        from dissipfem.laws import load

        load(file)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"dissipfem {dissipfem.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate solids that yield, creep and crack.

    Exit status: 0 done, 1 the run failed, 2 bad input, 130 interrupted.
    """


@app.command()
def run(
    config: ConfigFile,
    output: Output = None,
    settings: Settings = None,
    laws: Laws = None,
    ranks: Ranks = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the results in DIR.")] = False,
    no_report: NoReport = False,
    quiet: Quiet = False,
) -> None:
    """Run a simulation, by default into a new results/<config name>."""
    with reporting(quiet):
        if overwrite and output is None:
            raise dissipfem.InputError("--overwrite needs -o DIR: a new folder is made otherwise")
        use_ranks(ranks)
        _load_laws(laws)
        if is_root():
            expect_gmsh(config, settings or [])
        from dissipfem.cli.loading import load_everywhere

        loaded = load_everywhere(config, settings)
        dissipfem.run(loaded, output, overwrite=overwrite, report=not no_report)


@app.command()
def resume(
    folder: ResultFolder,
    settings: Settings = None,
    laws: Laws = None,
    ranks: Ranks = None,
    no_report: NoReport = False,
    quiet: Quiet = False,
) -> None:
    """Continue a run from its last checkpoint, or extend it with --set time.end=..."""
    with reporting(quiet):
        use_ranks(ranks)
        _load_laws(laws)
        from mpi4py import MPI

        from dissipfem.config.loader import parse_settings
        from dissipfem.studies import runner

        runner.resume(folder, parse_settings(settings or []), not no_report, MPI.COMM_WORLD)


@app.command()
def check(
    config: ConfigFile,
    settings: Settings = None,
    laws: Laws = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the mesh, conditions and true curve.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Validate a config and describe its problem. Solves nothing."""
    with reporting():
        if overwrite and plot is None:
            raise dissipfem.InputError("--overwrite needs --plot FILE")
        _load_laws(laws)
        from dissipfem.cli.check import check
        from dissipfem.cli.loading import load_everywhere

        check(load_everywhere(config, settings), plot, overwrite)


@app.command()
def law(
    config: ConfigFile,
    settings: Settings = None,
    laws: Laws = None,
    strain: Annotated[float, Option(help="The amplitude of the strain.")] = 0.01,
    time: Annotated[float | None, Option(help="The time to reach it. By default time.end.")] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="DIR", help="A new folder for the curves.")
    ] = None,
) -> None:
    """Test a config's material at one point: its tangent, its dissipation and its curves."""
    with reporting():
        _load_laws(laws)
        from dissipfem.cli.law import check_law
        from dissipfem.config.loader import load, parse_settings

        if is_root():
            check_law(load(config, parse_settings(settings or [])), strain, time, output)


@app.command()
def report(folder: ResultFolder, laws: Laws = None) -> None:
    """Write report.html and figures/ again, also for a running or failed run."""
    with reporting():
        _load_laws(laws)
        from dissipfem.report.page import write_report

        if is_root():
            say(f"The report is {write_report(folder)}")


@app.command()
def sweep(
    config: ConfigFile,
    vary: Annotated[
        list[str], Option(metavar="KEY=VALUES", help="A,B,C or LOW:HIGH:COUNT[:log]. May repeat.")
    ],
    output: Output = None,
    settings: Settings = None,
    laws: Laws = None,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Run a grid of cases. A second call finishes what is missing."""
    with reporting(quiet):
        _load_laws(laws)
        from dissipfem.config.loader import parse_settings
        from dissipfem.studies.sweep.cases import parse_grid
        from dissipfem.studies.sweep.driver import sweep

        sweep(config, parse_settings(settings or []), parse_grid(vary), output, jobs)


@app.command()
def fit(
    configs: Annotated[
        list[Path], Argument(metavar="CONFIG...", help="A YAML file for each test.")
    ],
    vary: Annotated[
        list[str], Option(metavar="KEY=LOW:HIGH", help="A constant and its bounds. May repeat.")
    ],
    output: Output = None,
    settings: Settings = None,
    laws: Laws = None,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Find the constants that match the configs' measurements. A second call goes on."""
    with reporting(quiet):
        _load_laws(laws)
        from dissipfem.config.loader import parse_settings
        from dissipfem.config.template import Template
        from dissipfem.studies.fit.driver import fit_templates
        from dissipfem.studies.fit.parameters import parse_bounds
        from dissipfem.studies.sweep.workers import interrupt_on_signals

        interrupt_on_signals()
        bounds, overrides = parse_bounds(vary), parse_settings(settings or [])
        fit_templates([Template.read(each, overrides) for each in configs], bounds, output, jobs)


@app.command()
def example(name: Annotated[str | None, Argument(metavar="[NAME]")] = None) -> None:
    """List the examples, or copy one here with its mesh."""
    with reporting():
        from dissipfem.cli.examples import copy_example, listing

        if name is None:
            say("\n".join(listing()))
        else:
            files = copy_example(name)
            say(f"Wrote {' and '.join(files)}. Next: dissipfem run {files[0]}")


@app.command()
def schema(laws: Laws = None) -> None:
    """Print the JSON Schema of configs, for editors."""
    with reporting():
        _load_laws(laws)
        from dissipfem.config.schema.json_schema import json_schema
        from dissipfem.laws.plugins import load_installed

        load_installed()
        say(json_schema())


def main() -> None:
    prepare_process()
    try:
        app(prog_name="dissipfem")
    finally:
        gc.freeze()  # Collecting all modules at exit would take a tenth of a short run.
