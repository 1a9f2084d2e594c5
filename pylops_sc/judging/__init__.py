"""Scores on data that a step was not fitted to."""
