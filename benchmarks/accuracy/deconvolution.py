"""Likeness to the true reflectivity."""

import numpy as np
from table import Row, reference

import pylops_sc as sc
from pylops_sc.synthetics.ghosts import ghosted_shots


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


def ghosts_that_vary_with_angle():
    """Designed on some shots, and scored on others with other reflectors."""
    for spacing, channels, least in ((12.5, 120, 0.92), (25, 60, 0.84)):
        designed, scored = (ghosted_shots(spacing=spacing, channels=channels, seed=seed) for seed in (0, 1))
        far, gain = scored.survey.geometry.offset >= 1100, np.arange(scored.survey.samples) ** 2
        outputs = (
            sc.logdecon(designed.survey, band=(0, 95), **options).apply(scored.survey)
            for options in ({}, {"offsets": (0, 1600)}, {"ray_parameters": 8})
        )
        near, every, by_ray = (
            sc.qc.likeness(gain * one.traces[far], gain * scored.answer.traces[far]) for one in outputs
        )
        name = f"channels {spacing:g} m apart, `--ray-parameters 8`: likeness at far offsets"
        yield Row(f"{name} (one filter {near:.3f}; one from all offsets {every:.3f})", by_ray, least)


def bubble_alone():
    line = reference("streamer/line")
    f = np.fft.rfftfreq(4 * line.samples, line.dt)
    for period in (0.06, 0.12, 0.25):
        train = sum(0.7 * 0.5**k * np.exp(-2j * np.pi * f * k * period - (f / 30) ** 2) for k in range(1, 8))
        bubble = np.fft.irfft(np.fft.rfft(line.traces, 4 * line.samples) * train)[:, : line.samples]
        recorded = line.with_traces((line.traces + bubble).astype("float32"))
        left = sc.logdecon(recorded, keep_ghosts=True).apply(recorded).traces - line.traces
        level = 20 * np.log10(np.linalg.norm(left) / np.linalg.norm(bubble))
        yield Row(f"streamer line, a bubble each {period:g} s, `--keep-ghosts`: dB of it left", level, most=-15)


CHECKS = (reference_land_line, east_texas, reference_marine_section, ghosts_that_vary_with_angle, bubble_alone)
