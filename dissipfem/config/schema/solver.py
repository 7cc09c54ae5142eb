"""The `solver` section."""

from typing import Annotated, Any, Literal

from pydantic import Field

from dissipfem.config.schema.section import Count, CountFromZero, Number, Section

PetscOptions = dict[str, str | bool | int | float | None]


class Petsc(Section):
    u: PetscOptions = Field(default_factory=dict)
    """PETSc options for the displacement, such as `{pc_type: gamg}`. An unused one is refused."""
    p: PetscOptions = Field(default_factory=dict)
    """For the plastic strain, with the `alternate` scheme."""
    v: PetscOptions = Field(default_factory=dict)
    """For the phase field."""


class Solver(Section):
    scheme: Literal["accelerated", "alternate"] = "accelerated"
    """`alternate` is the paper's Algorithm 1; `accelerated` reaches the same states faster."""
    backtracking: Literal["auto", True, False] = "auto"
    """The paper's search for earlier, lower states. `auto` is on where that is valid."""
    stability: bool = False
    """Test every step for [stability](../how-to/stability.md), and leave a saddle."""
    tolerance: Annotated[Number, Field(ge=1e-13, le=0.1)] = 1e-6
    """Relative: on the force residual (`accelerated`) or on H¹ increments (`alternate`)."""
    max_iterations: Count = 10_000
    """The limit on a step's iterations; with `alternate`, on its outer ones."""
    accept_unconverged: bool = False
    """Keep a step that reaches that limit, with a warning and `converged` = 0."""
    max_cuts: Annotated[CountFromZero, Field(le=20)] = 5
    """How many times a failing step may be halved."""
    petsc: Petsc = Field(default_factory=Petsc)
    """Options that override the choice of PETSc solvers."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        switches = {"on": True, "yes": True, "off": False, "no": False}
        match data:
            case {"backtracking": str() as word} if word.lower() in switches:
                return data | {"backtracking": switches[word.lower()]}
        return data
