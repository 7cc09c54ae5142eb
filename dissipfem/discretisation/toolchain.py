"""The C compiler and its flags, found as setuptools finds them for DOLFINx's forms."""

import os
import shlex
import shutil
import sysconfig
from pathlib import Path

from dissipfem.runtime.errors import CompilerError

# They follow the user's CFLAGS. Fast math would hide a NaN.
# No -march=native: the nodes of a cluster share a cache, but not always a processor.
FLAGS = ["-O2", "-g0", "-fno-fast-math", "-fno-math-errno", "-w"]
USER_FLAGS = ("CPPFLAGS", "CFLAGS", "LDFLAGS")
ADVICE = (
    "The first run of a model needs a C compiler, and the headers of C and Python. On Debian or "
    "Ubuntu: sudo apt-get install gcc libc6-dev python3-dev. The variable CC chooses another."
)


def compiler() -> list[str]:
    return _words("CC", sysconfig.get_config_var("CC") or "cc") or [""]


def command() -> list[str]:
    return [*compiler(), *(flag for name in USER_FLAGS for flag in _words(name)), *FLAGS]


def settings() -> str:
    """All that shapes compiled code, but for its source and the compiler's release."""
    variables = [os.environ.get(name) for name in (*USER_FLAGS, "LDSHARED")]
    of_python = sysconfig.get_config_vars("CFLAGS", "SOABI")
    return str([compiler(), FLAGS, variables, of_python, sysconfig.get_platform()])


def release() -> str | None:
    """What tells two compilers of one name apart, without starting one. None if it is missing."""
    if not (program := shutil.which(compiler()[0])):
        return None
    path = Path(program).resolve()
    return f"{path} {path.stat().st_size}"


def missing() -> CompilerError:
    return CompilerError(f"the C compiler '{compiler()[0]}' was not found. {ADVICE}")


def failure(details: str) -> CompilerError:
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
