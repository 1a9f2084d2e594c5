"""The report's section on ocean-bottom geophones."""

import numpy as np
from matplotlib.figure import Figure
from scipy import fft

from pylops_sc.multiples.nodes.dual_sensor import Calibrated
from pylops_sc.qc.page import Page
from pylops_sc.survey.stations import name_each

_MOST = 60  # curves, and rows


def add_geophones(page: Page, result: Calibrated) -> None:
    page.heading(
        "Geophones", "The filters should differ by a gain alone, and undo the geophone's loss of low frequencies."
    )
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for state in np.unique(result.state):
        left.plot(1 + np.flatnonzero(result.state == state), result.gain[result.state == state], "o", label=state)
    left.set(xlabel="node", ylabel="gain, over the median")
    left.legend()
    filters, size = result.filters[result.gain != 0], 4 * len(result.lags)
    spectra = np.abs(fft.rfft(filters[:: 1 + len(filters) // _MOST], size))
    right.semilogy(fft.rfftfreq(size, result.up.dt), spectra.T, "C0", linewidth=0.5)
    right.set(xlabel="frequency (Hz)", ylabel="calibration filter")
    page.figure(figure, "gains and filters by node")
    if len(flawed := np.flatnonzero(result.state != "good")[:_MOST]):
        columns = name_each(result.node_xy[flawed]), result.state[flawed], result.likeness[flawed].round(2)
        page.table(zip(*columns, strict=True), ["node", "state", "likeness"])
