"""Multiples at ocean-bottom nodes (Poole, King and Haacke)."""
