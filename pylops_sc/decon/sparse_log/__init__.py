"""Sparse deconvolution (Barak, Guitton and Ronen, *Decon in the log domain*)."""
