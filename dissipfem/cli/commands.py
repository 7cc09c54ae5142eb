"""The commands. Each imports what it needs when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import dissipfem
from dissipfem.cli.launch import prepare_process, use_ranks
from dissipfem.cli.terminal import reporting, say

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
NoReport = Annotated[bool, Option("--no-report", help="Write no report and no figures.")]
Quiet = Annotated[bool, Option("--quiet", help="Print only warnings and errors.")]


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
        from dissipfem.cli.loading import load_everywhere

        dissipfem.run(
            load_everywhere(config, settings), output, overwrite=overwrite, report=not no_report
        )


@app.command()
def resume(
    folder: ResultFolder,
    settings: Settings = None,
    ranks: Ranks = None,
    no_report: NoReport = False,
    quiet: Quiet = False,
) -> None:
    """Continue a run from its last checkpoint, or extend it with --set time.end=..."""
    with reporting(quiet):
        use_ranks(ranks)
        from mpi4py import MPI

        from dissipfem import runner
        from dissipfem.config.loader import parse_settings

        runner.resume(folder, parse_settings(settings or []), not no_report, MPI.COMM_WORLD)


def main() -> None:
    prepare_process()
    app(prog_name="dissipfem")
