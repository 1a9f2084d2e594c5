import numpy as np
import pytest
import segyio
from checks import assert_close

import pylops_sc as sc


def test_from_shots_to_a_depth_image(marine, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("shots.sgy", marine.survey)
    command("demultiple", "shots.sgy", "clean.sgy", "--peg-legs", "--table", "seabed.csv", "--model", "model.su")
    command("demultiple", "shots.sgy", "again.sgy", "--peg-legs", "--seabed", "seabed.csv")
    assert_close(sc.read("again.sgy").traces + sc.read("model.su").traces, marine.survey.traces, 1e-2)
    command("velan", "clean.sgy", "v.csv")
    command("stack", "clean.sgy", "stack.sgy", "--velocity", "v.csv", "--divergence")
    command("nmo", "clean.sgy", "flat.su", "--velocity", "v.csv", "--divergence")
    command("stack", "flat.su", "stack.su", "--no-moveout")
    stack = sc.read("stack.sgy")
    assert_close(sc.read("stack.su").traces, stack.traces, 1e-5)
    assert np.array_equal(stack.geometry.midpoint_xy[:, 0], 12.5 * stack.headers["cdp"])
    assert stack.headers["nhs"].sum() == len(marine.survey)

    command("migrate", "stack.sgy", "time.sgy", "--velocity", "1800", "--aperture", "300")
    command("migrate", "stack.sgy", "depth.sgy", "--velocity", "v.csv", "--depth", "--dz", "5")
    with segyio.open("depth.sgy", ignore_geometry=True) as image:
        trace, depths = image.trace[75], image.samples
    for depth in (520, 1100, 1440):
        near = np.abs(depths - depth) < 80
        assert depths[near][np.abs(trace[near]).argmax()] == pytest.approx(depth, rel=0.015)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nmo", "--velocity", "-5"], "positive"),
        (["nmo", "--velocity", "nan"], "positive"),
        (["nmo", "--velocity", "absent.csv"], "cannot be read"),
        (["nmo", "--velocity", "2000", "--stretch", "0.5"], "above 1"),
        (["stack"], "--velocity"),
        (["migrate", "--velocity", "2000"], "Stack them first"),
        (["velan", "--limits", "3000,2000"], "lowest first"),
        (["demultiple", "--water-velocity", "1.5"], "km/s"),
        (["demultiple", "--length", "40"], "seconds"),
    ],
)
def test_bad_flags(arguments, message, line_file, tmp_path, refused):
    assert message in refused(arguments[0], line_file, tmp_path / "out", *arguments[1:])


def test_the_field_shots_reach_a_depth_image(data, tmp_path, command, monkeypatch):
    """Their headers wrongly call the coordinates angles, which must not pass to the stack."""
    monkeypatch.chdir(tmp_path)
    command("stack", data / "field/viking-graben-shots.segy", "stack.sgy", "--velocity", "1600")
    assert "2.5 m," in command("migrate", "stack.sgy", "depth.sgy", "--velocity", "1600", "--depth").out
