"""Deconvolution, by paper: ``prediction_error`` is Levin's, ``spectral`` Millar's and ``sparse_log`` Barak's."""
