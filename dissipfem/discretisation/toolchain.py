"""The C compiler and its flags, for DOLFINx's forms and for our own loops."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from dissipfem.runtime.errors import CompilerError

# They follow the user's CFLAGS. Fast math would hide a NaN.
# No -march=native: the nodes of a cluster share a cache, but not always a processor.
FLAGS = ["-std=c17", "-O2", "-g0", "-fno-fast-math", "-fno-math-errno", "-w", "-shared", "-fPIC"]
if sys.platform == "darwin":  # A form's library calls Python's functions.
    FLAGS += ["-undefined", "dynamic_lookup"]
USER_FLAGS = ("CPPFLAGS", "CFLAGS", "LDFLAGS")
ADVICE = (
    "The first run of a model needs a C compiler, and the headers of C and Python. On Debian or "
    "Ubuntu: sudo apt-get install gcc libc6-dev python3-dev. The variable CC chooses another."
)


def compiler() -> list[str]:
    return _words("CC", sysconfig.get_config_var("CC") or "cc") or [""]


def build(source: Path, library: Path, flags: list[str]) -> None:
    given = (flag for name in USER_FLAGS for flag in _words(name))
    command = [*compiler(), *given, *FLAGS, *flags, str(source), "-lm", "-o", str(library)]
    done = subprocess.run(command, capture_output=True, errors="replace")
    if done.returncode:
        raise _failure(done.stderr or f"exit status {done.returncode}")


def settings() -> str:
    """All that shapes compiled code, but for its source and the compiler's release."""
    variables = [os.environ.get(name) for name in USER_FLAGS]
    of_python = sysconfig.get_config_vars("CFLAGS", "SOABI")  # They are in FFCx's names.
    return str([compiler(), FLAGS, variables, of_python, sysconfig.get_platform()])


def release() -> str | None:
    """What tells two compilers of one name apart, without starting one. None if it is missing."""
    if not (program := shutil.which(compiler()[0])):
        return None
    path = Path(program).resolve()
    return f"{path} {path.stat().st_size}"


def missing() -> CompilerError:
    return CompilerError(f"the C compiler '{compiler()[0]}' was not found. {ADVICE}")


def _failure(details: str) -> CompilerError:
    chosen = [f"{name}={os.environ[name]!r}" for name in USER_FLAGS if os.environ.get(name)]
    flags = f" with {', '.join(chosen)}" if chosen else ""
    return CompilerError(
        f"the C compiler {compiler()[0]} failed{flags}: {details.strip()}\n{ADVICE}"
    )


def _words(variable: str, default: str = "") -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, default))
    except ValueError as error:
        raise CompilerError(f"the variable {variable} cannot be read: {error}") from None
