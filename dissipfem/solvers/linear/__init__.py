"""PETSc's matrices, linear solvers and options."""
