"""What an MPI launcher says about this process, read without loading MPI."""

import os

# The size and rank as given by MPICH and its relatives, Open MPI, MVAPICH, Cray's PALS and Slurm's srun.
_LAUNCHERS = (
    ("PMI_SIZE", "PMI_RANK"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# Launchers that give no size. Their first copy looks like a run by itself; the others can tell.
_RANKS_ALONE = ("PMIX_RANK", "ALPS_APP_PE", "SLURM_PROCID")


def _number(name: str) -> int:
    return int(os.environ[name]) if os.environ.get(name, "").isdigit() else 0


def _launch() -> tuple[int, int]:
    return next(((_number(size), _number(rank)) for size, rank in _LAUNCHERS if _number(size)), (1, 0))


def launched_copies() -> int:
    return _launch()[0]


def is_first_copy() -> bool:
    return launched_copies() == 1 or not _launch()[1]


def stray_rank() -> str | None:
    """The variable that shows this to be a later copy from a launcher that cannot be joined, if one does."""
    unsized = not any(_number(size) for size, _ in _LAUNCHERS)
    return next((name for name in _RANKS_ALONE if unsized and _number(name)), None)
