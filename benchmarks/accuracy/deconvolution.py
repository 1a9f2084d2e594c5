"""Likeness to the true reflectivity."""

import numpy as np
from table import Row, reference

import pylops_sc as sc


def reference_land_line():
    line, rolled, answer = (reference(f"synthetic/land{name}") for name in ("", "-ground-roll", "-reflectivity"))
    designs = {
        "`scdecon --length 0.064`": (sc.surface_consistent_pef(line, length=0.064), 0.935),
        "the same with `--design burg`": (sc.surface_consistent_pef(line, length=0.064, design="burg"), 0.95),
        "`spectral`": (sc.spectral(line), 0.95),
        "`spectral --length 0.128`, designed with ground roll": (sc.spectral(rolled, length=0.128), 0.935),
    }
    for name, (filters, least) in designs.items():
        yield Row(f"reference land line, {name}: likeness", sc.qc.likeness(filters.apply(line), answer), least)


def east_texas():
    filters = sc.surface_consistent_pef(reference("field/east-texas"), length=0.08)
    yield Row("East Texas, `scdecon --length 0.08`: objective, times 1000", 1000 * filters.objective, most=24.77)


def reference_marine_section():
    section, answer = reference("synthetic/marine"), reference("synthetic/marine-reflectivity")
    gain = (section.dt * np.arange(section.samples)) ** 2
    sharp = sc.logdecon(section).apply(section)
    yield Row(
        "reference marine section, `logdecon`: likeness",
        sc.qc.likeness(gain * sharp.traces, gain * answer.traces),
        0.965,
    )
    noise = (
        np.random.default_rng(0).standard_normal(section.shape) * np.std(gain * section.traces) / np.maximum(gain, 0.1)
    )
    for level in (0.1, 0.3):
        noisy = section.with_traces((section.traces + level * noise).astype("float32"))
        plain, limited = (
            sc.qc.likeness(gain * sc.logdecon(noisy, band=band).apply(noisy).traces, gain * answer.traces)
            for band in (None, "auto")
        )
        yield Row(f"the same with {level:.0%} noise and `--band auto` (without: {plain:.3f})", limited, plain + 0.003)


CHECKS = (reference_land_line, east_texas, reference_marine_section)
