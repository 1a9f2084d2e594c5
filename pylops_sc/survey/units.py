"""Metres and feet."""

METRES = {"m": 1.0, "ft": 0.3048}


def conversion(unit: str | None, wanted: str | None) -> float:
    """What a length in ``unit`` is multiplied by to be in ``wanted``; 1 unless both are known."""
    return METRES[unit] / METRES[wanted] if unit in METRES and wanted in METRES else 1.0
