import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc


@pytest.fixture
def saved(line, tmp_path):
    filters = sc.surface_consistent_pef(line.survey, window=sc.Window(0.1, 1.5, velocity=2000))
    sc.save(tmp_path / "filters.npz", filters)
    return filters, tmp_path / "filters.npz"


def test_loaded_filters_match_stations_by_key(saved, line):
    filters, path = saved
    loaded, some = sc.load(path), line.survey[::-3]
    assert loaded.settings == filters.settings
    assert np.array_equal(loaded.apply(some).traces, filters.apply(line.survey).traces[::-3])


def test_string_labels_survive(line, tmp_path):
    names = [f"tir n°{number}" for number in line.survey.geometry.index("source")]
    survey = sc.Survey(line.survey.traces, 0.004, sc.Geometry(source=names))
    filters = sc.wiener(survey, by="source")
    sc.save(tmp_path / "filters.npz", filters)
    assert np.array_equal(sc.load(tmp_path / "filters.npz").apply(survey).traces, filters.apply(survey).traces)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"kind": "other"}, "damaged"),
        ({"source.lags": np.arange(3)}, "damaged"),
        ({"dt": np.nan}, "damaged"),
        ({"settings": np.array({}, object)}, "damaged"),
    ],
)
def test_newer_and_inconsistent_files_are_refused(saved, change, message):
    with np.load(saved[1]) as archive:
        arrays = dict(archive)
    np.savez(saved[1], **(arrays | change))
    with pytest.raises(sc.InputError, match=message):
        sc.load(saved[1])


@given(st.floats(0, 0.999), st.booleans())
def test_damage_is_refused_or_harmless(saved, line, tmp_path, place, cut):
    content = bytearray(saved[1].read_bytes())
    at = int(place * len(content))
    content[at] ^= 0x55
    (tmp_path / "damaged.npz").write_bytes(content[:at] if cut else content)
    try:
        loaded = sc.load(tmp_path / "damaged.npz")
    except sc.InputError as error:
        assert "damaged" in str(error)
    else:
        assert np.array_equal(loaded.apply(line.survey).traces, saved[0].apply(line.survey).traces)
