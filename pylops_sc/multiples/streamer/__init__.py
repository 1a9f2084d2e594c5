"""Multiples on towed streamers: predictive (Carneiro and others) and surface-related (Verschuur and others)."""
