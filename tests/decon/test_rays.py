from dataclasses import replace

import numpy as np
import pytest
from checks import assert_close
from pylops.utils import dottest

import pylops_sc as sc
from pylops_sc.synthetics.ghosts import ghosted_shots

SIZE = {"shots": 2, "channels": 64, "samples": 300}
OPTIONS = {"band": (0, 95), "bubble": 0.3}


@pytest.fixture(scope="module")
def filters():
    return sc.logdecon(ghosted_shots(**SIZE).survey, ray_parameters=6, **OPTIONS)


@pytest.fixture(scope="module")
def other():
    return ghosted_shots(**SIZE, seed=1)


def test_far_offsets_of_other_shots_gain_over_one_filter(filters, other):
    far, gain = other.survey.geometry.offset > 600, np.arange(300) ** 2
    one = sc.logdecon(ghosted_shots(**SIZE).survey, **OPTIONS)
    before, after = (
        sc.qc.likeness(gain * f.apply(other.survey).traces[far], gain * other.answer.traces[far])
        for f in (one, filters)
    )
    assert after > max(0.88, before + 0.1)


def test_nothing_is_lost_in_the_transform(filters, other, random):
    noise = other.survey.with_traces(random.standard_normal(other.survey.shape))
    alike = replace(filters, ray_coefficients=np.repeat(filters.coefficients, 6, axis=0))
    assert_close(alike.apply(noise).traces, replace(filters, ray_parameters=None).apply(noise).traces, 1e-6)


def test_the_operator_is_what_a_saved_result_applies_in_any_order(filters, other, random, tmp_path):
    traces = other.survey.traces[:69].copy()  # the second shot is too short for a slope
    traces[9] = np.nan
    survey, order = other.survey[:69].with_traces(traces), random.permutation(69)
    sc.save(tmp_path / "f.npz", filters)
    assert np.load(tmp_path / "f.npz")["format_version"] == 3
    applied, operator = (
        sc.load(tmp_path / "f.npz").apply(survey[order]).traces,
        filters.operator(survey, dtype="float64"),
    )
    assert np.isnan(applied).any(axis=1).tolist() == (order == 9).tolist()
    assert_close(applied[order != 9], (operator @ np.nan_to_num(traces).astype(float))[order[order != 9]], 1e-4)
    assert dottest(operator)


def test_each_side_of_a_split_spread_is_a_gather(filters, other):
    offset = other.survey.geometry.offset
    split = sc.Geometry(source_xy=0 * offset, receiver_xy=offset * np.repeat([1, -1], 64), unit="m")
    assert_close(filters.apply(other.survey.with_geometry(split)).traces, filters.apply(other.survey).traces, 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ray_parameters": 1}, "from 2"),
        ({"ray_parameters": 4, "group": 2}, "Leave out"),
        ({"ray_parameters": 4}, "8 live"),
    ],
)
def test_what_cannot_be_designed_is_refused(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.logdecon(sc.synthetics.airgun_section(traces=10, duration=1).survey, **options)


def test_the_command(other, tmp_path, command):
    source, saved = tmp_path / "in.sgy", tmp_path / "f.npz"
    sc.write(source, other.survey[:32])
    command("logdecon", source, tmp_path / "out.sgy", "--ray-parameters", "3", "--band", "0,95", "--save", saved)
    command("apply", saved, source, tmp_path / "again.sgy")
    assert (tmp_path / "out.sgy").read_bytes() == (tmp_path / "again.sgy").read_bytes()
    assert len(sc.load(saved).ray_coefficients) == 3
