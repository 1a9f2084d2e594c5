"""Removal of the multiples that the sea surface makes."""
