"""Decompositions: what goes to the stations, and what stays as geology."""

import numpy as np
from table import Row

import pylops_sc as sc


def line_with_gains(seed, spot):
    """160 shots into 49 channels, with station gains of 3.5 dB RMS and a bright spot one spread long."""
    geometry, random = sc.synthetics.rolling_spread(160, 49, 2), np.random.default_rng(seed)
    stations = sum(random.normal(0, 0.4, 1000)[geometry.index(side)] for side in ("source", "receiver"))
    midpoint = geometry.midpoint_xy[:, 0]
    inside = np.abs(midpoint - midpoint.mean()) < 600
    traces = random.normal(size=(len(geometry), 300)) * (np.exp(stations) * 10 ** (spot * inside / 20))[:, None]
    return sc.Survey(traces, 0.004, geometry), stations, inside


def bright_spot():
    for spot in (6, 0):
        kept, errors = [], []
        for seed in range(12):
            survey, stations, inside = line_with_gains(seed, spot)
            error = 20 * np.log10(sc.balance(survey).factors(survey) * np.exp(stations))
            kept.append(spot + error[inside].mean() - error[~inside].mean())
            errors.append(error.std())
        if spot:
            yield Row("`balance`, 12 lines: dB kept of a 6 dB bright spot, mean", np.mean(kept), 5.2)
            yield Row("the same: standard deviation between lines", np.std(kept), most=1)
        yield Row(f"the same, {'with' if spot else 'without'} the spot: gain error, dB RMS", np.mean(errors), most=0.7)


CHECKS = (bright_spot,)
