"""Drivers around library solvers. They know no geophysics."""
