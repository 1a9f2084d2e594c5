import numpy as np
import pytest
from checks import assert_adjoint, assert_close, assert_matrix, misfit, tolerance
from scipy import linalg, signal

import pylops_sc as sc

SWEEP, DT = sc.Sweep(8, 90, 2), 0.004


@pytest.mark.parametrize(("start", "end"), [(8, 90), (90, 8)])
def test_a_sweep_is_scipys_chirp_under_a_tukey_window(start, end):
    wanted = signal.chirp(DT * np.arange(501), start, 2, end, phi=-90) * signal.windows.tukey(501, 0.1)
    assert_close(sc.Sweep(start, end, 2).pilot(DT), wanted, 1e-9)


def test_each_end_has_its_own_taper():
    ramped, plain = (sc.Sweep(8, 90, 2, taper=taper, taper_shape="linear").pilot(DT) for taper in ((0.2, 0.8), 0))
    assert_close(ramped, plain * np.interp(DT * np.arange(501), [0, 0.2, 1.2, 2], [0, 1, 1, 0]), 1e-12)


@pytest.mark.parametrize("dims", [(7,), (1, 7), (2, 3, 5), (3, 1)])
@pytest.mark.parametrize(("taps", "record"), [(1, None), (4, None), (4, 5), (4, 20), (450, None), (450, 300)])
def test_the_convolution_is_a_toeplitz_matrix(dims, taps, record, dtype, random):
    pilot = random.normal(size=taps)
    block = linalg.convolution_matrix(pilot, dims[-1])
    block = block if record is None else np.pad(block, ((0, 20), (0, 0)))[: record + 1]
    matrix = np.kron(np.eye(np.prod(dims[:-1], dtype=int)), block)
    assert_matrix(sc.SweepConvolution(pilot, dims, record=record, dtype=dtype), matrix)


def test_the_adjoint_is_scipys_correlation_with_each_records_long_pilot(dtype, random):
    pilots, station, records = random.normal(size=(2, 10_001)), [1, 0, 1], random.normal(size=(3, 12_001))
    V = sc.SweepConvolution(pilots, (3, 2001), record=24.0, station=station, sampling=0.002, dtype=dtype)
    wanted = [signal.correlate(row, pilots[own], "valid") for row, own in zip(records, station, strict=True)]
    assert_close(V.H @ records.astype(dtype), np.array(wanted), tolerance(dtype))
    assert_adjoint(V)


@pytest.mark.parametrize("dims", [(9,), (1, 9), (2, 3, 5), (3, 1)])
def test_the_conversion_has_the_phase_of_the_roots_inside_the_circle(dims, dtype):
    pilot, white, samples = np.array([1, -0.4, 0.7, 0.2]), 0.05, dims[-1]
    klauder = np.correlate(pilot, pilot, "full")
    power = np.convolve(klauder, klauder)
    power[6] *= 1 + white * np.mean(np.abs(np.fft.rfft(pilot, 4096)) ** 4) / power[6]
    roots = np.roots(power)
    spectrum = np.fft.fft(np.poly(roots[np.abs(roots) < 1]), 4096)
    taps = np.fft.ifft(spectrum / np.abs(spectrum)).real
    block = linalg.toeplitz(taps[:samples], taps[-np.arange(samples)])
    matrix = np.kron(np.eye(np.prod(dims[:-1], dtype=int)), block)
    assert_matrix(sc.MinimumPhaseFilter(pilot, dims, white=white, dtype=dtype), matrix)


def test_a_converted_wavelet_spikes_at_its_time_and_the_adjoint_restores_it():
    V = sc.SweepConvolution(SWEEP, 1000, sampling=DT)
    klauder, M = V.H @ V @ np.eye(1000)[500], sc.MinimumPhaseFilter(SWEEP, 1000, sampling=DT)
    assert misfit(M.H @ M @ klauder, klauder) < 0.01
    plain, converted = (
        sc.wiener(survey := sc.Survey(trace, DT), length=0.4).apply(survey).traces[0]
        for trace in (klauder, M @ klauder)
    )
    assert converted.argmax() == 500
    assert misfit(converted[499:479:-1], converted[501:521]) < 0.2 < 0.8 < misfit(plain[499:479:-1], plain[501:521])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sc.Sweep(8, 8, 4), "first and its last"),
        (lambda: sc.Sweep(8, 90, 4, taper=200), "in seconds"),
        (lambda: sc.Sweep(8, 90, -4), "positive"),
        (lambda: sc.SweepConvolution(SWEEP, 10), "sampling="),
        (lambda: sc.SweepConvolution(np.zeros(9), 10), "all zero"),
        (lambda: sc.SweepConvolution(np.ones((2, 9)), (3, 10)), "station="),
        (lambda: sc.SweepConvolution(SWEEP, 10, record=-1, sampling=DT), "last sample"),
        (lambda: sc.MinimumPhaseFilter(np.ones((2, 9)), 10), "Give one"),
        (lambda: sc.MinimumPhaseFilter(np.ones(9), 10, white=0), "positive"),
    ],
)
def test_bad_arguments_are_refused(build, message):
    with pytest.raises(sc.InputError, match=message):
        build()
