"""What the tables and the headers together say of each trace."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.io.tables.stations import StationFile


@dataclass(frozen=True, eq=False)
class Placed:
    """``xyz`` has each trace's source and receiver in ``unit``, and ``stated`` the same by the headers alone.

    ``words`` are other trace headers to set. For each side that has a table, ``keys`` names what it was matched by and
    ``credits`` its file. ``facts`` says all that in words.
    """

    xyz: NDArray[np.float64]
    unit: str | None
    stated: NDArray[np.float64]
    words: dict[str, Any]
    tables: dict[str, StationFile]
    keys: dict[str, str] = field(default_factory=dict)
    credits: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
