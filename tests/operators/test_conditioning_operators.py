import numpy as np
import pytest
from checks import assert_close, assert_matrix, tolerance
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc


@pytest.mark.parametrize("dims", [(1, 10), (3, 1, 8), (1,)])
def test_band_pass_is_the_toeplitz_matrix_of_its_spectrum(dims, dtype):
    samples = dims[-1]
    f = np.abs(np.fft.fftfreq(2 * samples))
    gain = np.sin(np.pi / 2 * np.interp(f, [0.05, 0.15, 0.25, 0.45], [0, 1, 1, 0])) ** 2
    one = np.fft.ifft(gain).real[np.subtract.outer(*[np.arange(samples)] * 2)]
    matrix = np.kron(np.eye(np.prod(dims) // samples), one)
    assert_matrix(sc.BandPass([0.05, 0.15, 0.25, 0.45], dims, dtype=dtype), matrix)


@pytest.mark.parametrize(("dims", "frame"), [((1, 9), 4), ((2, 1, 5), 6), ((1,), 2)])
def test_short_time_fourier_is_tapered_sinusoids(dims, frame, dtype):
    operator, t, hop = sc.ShortTimeFourier(dims, frame, dtype=dtype), np.arange(dims[-1]), frame // 2
    rows = []
    for j, f in np.ndindex(operator.dimsd[-3:-1]):
        inner = t - (j - 1) * hop
        wave = np.sin(np.pi * (inner + 0.5) / frame) * np.exp(-2j * np.pi * f * inner / frame)
        wave *= (inner >= 0) * (inner < frame) * np.sqrt((2 - (f in (0, hop))) / frame)
        rows += [wave.real, wave.imag]
    assert_matrix(operator, np.kron(np.eye(np.prod(dims) // dims[-1]), rows))


@given(st.integers(1, 60), st.integers(1, 40))
def test_the_frames_are_tight(samples, hop):
    x = np.random.default_rng(samples).normal(size=(2, samples))
    operator = sc.ShortTimeFourier(x.shape, 2 * hop)
    assert_close(operator.H @ (operator @ x), x, tolerance(float))


@pytest.mark.parametrize("dims", [(1, 9), (2, 1, 5)])
def test_hum_is_drifting_sinusoids(dims, dtype):
    t, u = np.arange(dims[-1]), np.linspace(-1, 1, dims[-1])
    columns = [u**p * wave(2 * np.pi * f * t) for f in (0.1, 0.23) for p in (0, 1) for wave in (np.cos, np.sin)]
    assert_matrix(sc.Hum([0.1, 0.23], dims, dtype=dtype), np.kron(np.eye(dims[0]), np.transpose(columns)))
