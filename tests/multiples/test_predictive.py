import numpy as np
import pytest
from checks import assert_close, ricker, section
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc
from pylops_sc.qc import residual_multiple


def test_a_flat_seabed_doubles_the_time():
    primaries = np.array([2.07, 1.93, 1.63, 1.21, 0.80, 0.42])
    for dip in (0, 1e-9):
        assert_close(sc.multiple_time(primaries, 1, dip=dip), np.array([4.14, 3.86, 3.26, 2.42, 1.60, 0.84]), 1e-12)


@given(st.floats(-12, 12), st.integers(0, 5), st.floats(-1000, 1000))
def test_dipping_times_are_those_of_mirror_images(dip, order, offset):
    normal, distance = np.array([-np.sin(np.radians(dip)), np.cos(np.radians(dip))]), 400.0
    image = np.array([-offset / 2, 0.0])
    for _ in range(order + 1):
        image = (image - 2 * (image @ normal - distance) * normal) * [1, -1]
    wanted = np.hypot(image[0] - offset / 2, image[1]) / 1500
    assert sc.multiple_time(2 * distance / 1500, order, dip=dip, offset=offset) == pytest.approx(wanted)


def test_sloping_seabed(data):
    recorded, primaries = (sc.read(data / f"synthetic/sloping-seabed{kind}.sgy") for kind in ("", "-primaries"))
    assert residual_multiple(sc.demultiple(recorded).primaries, recorded, primaries) < -12


@pytest.mark.parametrize(("dt", "period", "scale"), [(0.002, 0.12, 1e-15), (0.004, 0.7, 1e15)])
def test_a_ringing_layer_under_a_direct_arrival(dt, period, scale):
    times, periods = dt * np.arange(round(6 * period / dt)), period * np.linspace(1, 1.2, 30)[:, None]
    primaries = 0.5 * ricker(times - periods - 0.03, 35) + 2 * ricker(times - 0.03, 35)
    multiples = sum(0.5 * (-0.5) ** n * ricker(times - (n + 1) * periods - 0.03, 35) for n in range(1, 7))
    recorded = section((scale * (primaries + multiples)).astype(np.float32), dt, dx=100.0)
    result = sc.demultiple(recorded)
    assert np.abs(result.seabed.at(recorded.geometry) - periods[:, 0]).max() < 1.5 * dt
    assert residual_multiple(result.primaries, recorded, scale * primaries) < -20


def test_following_offset_beats_the_papers_filter_far_out(marine):
    far = marine.survey.geometry.offset > 700

    def residual(**options):
        primaries = sc.demultiple(marine.survey, **options).primaries
        return residual_multiple(primaries[far], marine.survey[far], marine.answer[far])

    ours = residual()
    assert ours < residual(method="nmo", velocity=marine.velocity) - 3
    assert residual(peg_legs=True) < ours
    assert residual(seabed="depths") == pytest.approx(ours, abs=0.5)


def test_primaries_before_the_first_multiple_and_bad_traces_are_untouched(marine):
    traces = marine.survey.traces.copy()
    traces[3, 9] = np.nan
    result = sc.demultiple(marine.survey.with_traces(traces))
    assert np.array_equal(result.primaries.traces[:, :120], traces[:, :120], equal_nan=True)
    assert np.array_equal(result.primaries.traces[3], traces[3], equal_nan=True)
    assert_close((result.primaries.traces + result.multiples.traces)[4:], traces[4:], 1e-6)


def test_a_seabed_that_cannot_be_found(random):
    noise = section(random.standard_normal((40, 500)))
    for seabed, message in (("picks", "cannot be found"), ("depths", "no water depths"), (sc.Seabed(1, 1.9), "past")):
        with pytest.raises(sc.InputError, match=message):
            sc.demultiple(noise, seabed=seabed)
    with pytest.raises(sc.InputError, match="out of order"):
        sc.Seabed([2, 1], [0.3, 0.4])


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
def test_the_viking_graben_multiple_weakens(data):
    shots = sc.read(data / "field/viking-graben-shots.segy")
    offset = shots.geometry.offset[:, None]
    multiple = (np.abs(0.004 * np.arange(600) - 0.04 - np.hypot(0.94, offset / 1500)) < 0.06) & (offset < 800)
    assert np.sum(sc.demultiple(shots).primaries.traces[multiple] ** 2) < 0.5 * np.sum(shots.traces[multiple] ** 2)


@pytest.mark.parametrize(("unit", "size"), [("m", 1), ("ft", 0.3048)])
def test_dip_is_read_in_any_unit_and_past_blank_traces(unit, size):
    cdp, placed = np.repeat(np.arange(100), 2), np.arange(200) % 10 > 0
    x = (5e5 + 12.5 * cdp) / size * placed
    seabed = sc.Seabed([0, 100], [0.4, 0.4 + 2 * 1250 * np.sin(np.radians(3)) / 1500])
    assert_close(
        seabed.dips(sc.Geometry(source_xy=x, receiver_xy=x, cdp=cdp, placed=placed, unit=unit)), np.full(200, 3.0), 1e-6
    )
