import numpy as np
import pytest
from checks import assert_close
from pylops.utils import dottest

from pylops_sc.operators.slant_filter import SlantFilter

EVEN = np.delete(np.arange(32.0), 5)
UNEVEN = np.cumsum(1 + 0.4 * np.sin(np.arange(32) / 3))


def delay_by_slope(rays, size):
    """Steep waves come 4 samples later and halved."""
    return np.where(rays[:, None] > 0.75, 0.5 * np.exp(-8j * np.pi * np.fft.rfftfreq(size)), 1)


def wave(places, start, slope):
    time = np.arange(128) - start - slope * places[:, None]
    return np.exp(-((time / 5) ** 2)) * np.cos(1.3 * time)


@pytest.mark.parametrize("places", [np.arange(32.0), UNEVEN])
def test_each_plane_wave_gets_the_filter_of_its_slope(places):
    operator = SlantFilter(delay_by_slope, 1.5, 128, 8).on(places)
    filtered = operator @ (wave(places, 50, 0.3) + wave(places, 30, 1.2))
    right = wave(places, 50, 0.3) + 0.5 * wave(places, 34, 1.2)
    assert np.linalg.norm((filtered - right)[6:-6]) < 0.1 * np.linalg.norm(right[6:-6])
    assert dottest(operator)


def test_the_convolution_on_a_grid_is_the_transform():
    slant = SlantFilter(lambda rays, size: np.outer(1 + rays, np.ones(size // 2 + 1)), 1.5, 128, 8)
    gather = wave(EVEN, 30, 1.2)
    gather[4:6] = 0  # beside a gap the transform weighs traces more
    assert_close(slant.on(EVEN + 7.3) @ gather, slant.by_transform(EVEN) @ gather, 0.02)
