import numpy as np
import pytest
from checks import assert_adjoint, assert_close

import pylops_sc as sc


def test_reference_lines(data):
    noisy, clean, answer = (
        sc.read(data / f"synthetic/{name}.sgy") for name in ("land-ground-roll", "land", "land-reflectivity")
    )
    assert sc.qc.likeness(sc.spectral(noisy, length=0.128).apply(clean), answer) >= 0.925
    assert sc.qc.likeness(sc.spectral(clean).apply(clean), answer) >= 0.94


def test_the_offset_term_keeps_ground_roll_out_of_the_filters():
    clean, noisy = (sc.synthetics.land_line(shots=20, ground_roll=roll) for roll in (0, 0.5))
    four, two = (
        sc.qc.likeness(sc.spectral(noisy.survey, **terms).apply(clean.survey), clean.answer)
        for terms in ({}, {"terms": ("source", "receiver")})
    )
    assert four > two + 0.005
    assert four > 0.85


def ringing(random, dtype):
    geometry = sc.synthetics.rolling_spread(12, 15, 1)
    white = random.normal(size=(180, 2000))
    traces = white.copy()
    for t in range(5, 2000):
        traces[:, t] += 0.5 * traces[:, t - 5]
    return sc.Survey(traces.astype(dtype), 0.004, geometry), white


@pytest.mark.parametrize("gap", [None, 0.016])
def test_known_ringing_is_removed(gap, random, dtype):
    survey, white = ringing(random, dtype)
    filters = sc.spectral(survey, gap=gap, length=0.1)
    assert sc.qc.likeness(filters.apply(survey), white) > 0.99
    assert_adjoint(filters.operator(survey))


def test_zero_phase_filters_whiten_only_the_band(random):
    survey, _ = ringing(random, "float32")
    filters = sc.spectral(survey, phase="zero", band=(10, 60), length=0.2)
    taps = filters.operator(survey).filters
    assert_close(taps, taps[:, ::-1], 1e-6)
    power = np.mean(np.abs(np.fft.rfft(filters.apply(survey).traces)) ** 2, axis=0)[1:].reshape(50, -1).mean(axis=1)
    assert np.ptp(np.log(power[5:23])) < 0.4
    assert np.ptp(np.log(power[28:])) > 1.5


def test_amplitude_does_not_matter_and_dead_traces_pass(line):
    traces, status = line.survey.traces * np.float32(1e18), np.arange(len(line.survey)) == 5
    scaled = sc.Survey(traces, 0.004, line.survey.geometry, status=status)
    out = sc.spectral(scaled).apply(scaled).traces
    plain = sc.spectral(line.survey, weights=~status).apply(line.survey).traces
    assert np.array_equal(out[5], traces[5])
    assert_close(out[6:] / 1e18, plain[6:], 1e-3)


def test_saved_filters_apply_again(line_file, tmp_path, command):
    command("spectral", line_file, tmp_path / "a.sgy", "--save", tmp_path / "f.npz", "--robust", "--band", "5,90")
    command("apply", tmp_path / "f.npz", line_file, tmp_path / "b.sgy")
    assert (tmp_path / "a.sgy").read_bytes() == (tmp_path / "b.sgy").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--terms source,shot", "Unknown term"),
        ("--terms source,receiver --apply offset", "Add it to --terms"),
        ("--band 200,300", "is empty"),
        ("--band 60,10", "is empty"),
        ("--solver magic", "Unknown solver"),
        ("--phase zero --gap 0.02", "no gap"),
        ("--damping cable=1", "not solved"),
        ("--terms source,receiver --smoothing 2", "midpoint term"),
    ],
)
def test_bad_flags(flags, message, line_file, tmp_path, refused):
    assert message in refused("spectral", line_file, tmp_path / "out.sgy", *flags.split())


def test_light_midpoint_damping_keeps_a_change_of_colour_in_the_geology(random):
    geometry = sc.synthetics.rolling_spread(60, 25, 2)
    midpoint = geometry.midpoint_xy[:, 0]
    patch = np.abs(midpoint - midpoint.mean()) < 300
    traces = random.normal(size=(len(geometry), 1000))
    traces[patch, 3:] += 0.5 * traces[patch, :-3]
    survey = sc.Survey(traces, 0.004, geometry)

    def echo_left(**options):
        out = sc.spectral(survey, length=0.04, **options).apply(survey).traces
        echo = np.sum(out[:, 3:] * out[:, :-3], axis=1) / np.sum(out**2, axis=1)
        return (echo[patch].mean() - echo[~patch].mean()) / 0.4

    assert echo_left(damping={"midpoint": 0.001}) > 0.85 > 0.5 > echo_left()
