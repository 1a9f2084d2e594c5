"""What an MPI launcher says about this process, read without loading MPI."""

import os


def _first_number(*names: str) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), None)


def launched_copies() -> int:
    """By MPICH and its relatives, Open MPI or Slurm's ``srun``."""
    return _first_number("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS") or 1


def is_first_copy() -> bool:
    return launched_copies() == 1 or not _first_number("PMI_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID")
