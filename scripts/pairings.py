"""Chooses and tries the cases of `tests/pairings`. Run it as `python -m scripts.pairings`."""

import argparse
import contextlib
import itertools
import logging
import sys
import tempfile
from importlib import import_module

from dissipfem.cli.launch import prepare_process


def failures(case: frozenset[str], is_thorough: bool) -> list[str]:
    from tests.pairings.invariants import INVARIANTS, QUICK, Trial

    found = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        trial = Trial(case)
        for name in INVARIANTS if is_thorough else QUICK:
            try:
                getattr(trial, name)()
            except Exception as error:
                found.append(f"{name}: {type(error).__name__}: {error}")
                if "expected" not in vars(trial):  # The case itself does not run.
                    break
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("cover", help="write the covering set, which the slow tests run")
    triples = commands.add_parser("triples", help="try random triples of features")
    triples.add_argument("count", type=int)
    triples.add_argument("--seed", type=int, default=0)
    commands.add_parser("try", help="also with a resume and an idle law").add_argument(
        "features", nargs="+"
    )
    options = parser.parse_args()

    prepare_process()
    import_module("mpi4py.MPI")  # Before DOLFINx.
    logging.disable(logging.WARNING)
    from tests.pairings import selection
    from tests.pairings.features import FEATURES
    from tests.pairings.specimen import completed

    if options.command == "cover":
        lines = (selection.label(case) + "\n" for case in selection.covering())
        selection.COVERING.write_text("".join(lines))
        return 0
    if options.command == "try":
        cases = [completed(options.features)]
    else:
        endless = selection.random_cases(FEATURES.values(), 3, options.seed)
        cases = [*itertools.islice(endless, options.count)]
    status = 0
    for case in cases:
        found = failures(case, options.command == "try")
        print(selection.label(case), *found, sep="\n    ", flush=True)
        status |= bool(found)
    return status


if __name__ == "__main__":
    sys.exit(main())
