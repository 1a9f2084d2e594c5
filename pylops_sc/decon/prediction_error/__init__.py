"""Prediction-error filters (Levin, *Surface-consistent deconvolution*)."""
