"""Numba loops on bare arrays. They check nothing and hold no solver."""
