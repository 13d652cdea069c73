"""A `Spec` as plain arrays, a row for each option. Solvers read nothing else."""
