import numpy as np
import pytest
from checks import assert_adjoint, assert_close

import pylops_sc as sc


@pytest.fixture(scope="module")
def noisy():
    return sc.synthetics.airgun_section(traces=60, duration=2, noise=0.4)


def test_the_found_band_helps_and_without_it_there_is_a_warning(noisy):
    gain = np.arange(noisy.survey.samples) ** 2.0
    with pytest.warns(sc.DataWarning, match="whitens noise"):
        plain = sc.logdecon(noisy.survey)
    limited = sc.logdecon(noisy.survey, band="auto")
    scores = [sc.qc.likeness(gain * f.apply(noisy.survey).traces, gain * noisy.answer.traces) for f in (plain, limited)]
    assert scores[1] > scores[0] + 0.01
    assert_adjoint(limited.operator(noisy.survey))


def test_a_given_band_is_kept_in_the_saved_filters(noisy, command, tmp_path):
    names = [tmp_path / name for name in ("in.sgy", "out.sgy", "filters.npz")]
    sc.write(names[0], noisy.survey)
    command("logdecon", *names[:2], "--band", "10,40", "--save", names[2])
    out = sc.read(names[1]).traces
    power = np.mean(np.abs(np.fft.rfft(out * np.hanning(500))) ** 2, axis=0)  # by half a hertz
    assert power[120:].max() < 1e-4 * power[20:80].mean()
    assert_close(sc.load(names[2]).apply(noisy.survey).traces, out, 1e-5)


def test_pure_noise_has_no_band(noisy, random):
    with pytest.raises(sc.InputError, match="No band can be found"):
        sc.logdecon(noisy.survey.with_traces(random.standard_normal(noisy.survey.shape)), band="auto", tpow=0)


@pytest.mark.parametrize("band", ["wide", (40, 10), (200, 300), (5, 10, 40, 50)])
def test_a_bad_band_is_refused(band, noisy):
    with pytest.raises(sc.InputError, match="LOW,HIGH"):
        sc.logdecon(noisy.survey, band=band)
