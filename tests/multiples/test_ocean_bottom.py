import numpy as np
import pytest
from checks import assert_close, misfit, ricker

import pylops_sc as sc
from pylops_sc.multiples.nodes import patches
from pylops_sc.synthetics import NodeSynthetic, node_survey


def residual(data, reach=500, **options):
    near = data.up.geometry.offset <= reach
    primaries = sc.obn(data.down, data.up, **options).primaries
    return sc.qc.residual_multiple(primaries[near], data.up[near], data.primaries[near])


def chosen(data, rows):
    return NodeSynthetic(data.down[rows], data.up[rows], data.primaries[rows])


@pytest.fixture(scope="module")
def dipping():
    return node_survey()


@pytest.fixture(scope="module")
def small():
    return node_survey(shots=(41, 1), nodes=(5, 1), samples=80)


@pytest.mark.parametrize(("noise", "wanted"), [(0, -22), (0.05, -18)])
@pytest.mark.parametrize("method", ["udd", "ddd", "afd", "sparse"])
def test_a_flat_seabed(method, noise, wanted):
    assert residual(node_survey(dip=(0, 0), noise=noise), method=method) < wanted


def test_over_a_dip_each_step_of_the_paper_gains(dipping):
    udd, mdd, sparse = (residual(dipping, method=method) for method in ("udd", "mdd", "sparse"))
    assert sparse + 8 < mdd < udd - 2 < -4


def test_sparse_beats_udd_over_a_cross_line_dip():
    carpet = node_survey(
        shots=(19, 19), nodes=(5, 5), spacing=30, depth=130, dip=(0, 10), frequency=11, samples=60, dt=0.012
    )
    assert residual(carpet, 200, rounds=2) < residual(carpet, 200, method="udd") - 2


def test_the_reference_line(data):
    line = NodeSynthetic(*(sc.read(data / f"obn/{name}.sgy") for name in ("down", "up", "primaries")))
    assert residual(line, 800, method="mdd") < residual(line, 800, method="udd") < 0
    assert residual(line, 800, rounds=2, aperture=1225) < -18


def test_patches_and_missing_shots(dipping, monkeypatch):
    gappy = chosen(dipping, ~np.isin(dipping.up.geometry.index("source"), [20, 47, 71]))
    monkeypatch.setattr(patches, "_PATCH_SAMPLES", 500_000)
    assert residual(gappy) < -12
    assert residual(gappy, method="udd") < -6


@pytest.mark.parametrize("method", ["ddd", "sparse"])
def test_order_and_amplitude_do_not_matter(method, small, random):
    order = random.permutation(len(small.up))
    down, up = (field.with_traces(np.float32(1e-14) * field.traces) for field in (small.down, small.up))
    wanted = sc.obn(small.down, small.up, method=method).primaries.traces[order]
    assert_close(1e14 * sc.obn(down[::-1], up[order], method=method).primaries.traces, wanted, 0.01)


@pytest.mark.parametrize("method", ["afd", "sparse"])
def test_the_down_going_field_keeps_its_direct_arrival_and_first_echo(method):
    flat = node_survey(dip=(0, 0))
    result, above = sc.obn(flat.down, flat.up, method=method), 6 * 101 + 50
    before, after = flat.down.traces[above], result.down_primaries.traces[above]
    assert_close(after[:50], before[:50], 0.01)
    assert np.abs(after[60:74]).max() < 0.25 * np.abs(before[60:74]).max()
    at_zero_offset = result.reflectivity.traces[result.reflectivity.geometry.offset == 0]
    assert 0.01 * np.abs(at_zero_offset).sum(axis=0).argmax() == pytest.approx(400 / 1500, abs=0.025)


@pytest.mark.parametrize("method", ["udd", "ddd", "afd", "mdd", "sparse"])
def test_the_written_reflectivity_migrates_to_true_depths(method, tmp_path):
    flat = node_survey(shots=(61, 1), nodes=(8, 1), dip=(0, 0), samples=110)
    late = [sc.Survey(field.traces[:, 4:], field.dt, field.geometry, delay=0.04) for field in (flat.down, flat.up)]
    sc.write(tmp_path / "r.sgy", sc.obn(*late, method=method, aperture=600).reflectivity)
    result = sc.migrate_prestack(sc.read(tmp_path / "r.sgy"), 1500, depth=True, dz=5)
    trace = result.image.traces[len(result.image) // 2 - 15 : len(result.image) // 2 + 15].mean(axis=0)
    assert result.datum == 0
    for depth in (520,) if method == "udd" else (200, 520):  # udd looks down from the seabed
        window = trace[depth // 5 - 24 : depth // 5 + 24]
        assert 5 * (np.abs(window).argmax() - 24) == pytest.approx(0, abs=10) and window.max() > -window.min()


def changed(survey, **arrays):
    known = {name: survey.geometry.array(name) for name in ("source_xy", "receiver_xy", "receiver_depth")}
    return survey.with_geometry(sc.Geometry(**known | arrays))


def test_wavefields_that_do_not_match(small):
    up, geometry = small.up, small.up.geometry
    for other, message in (
        (up[geometry.index("source") > 0], "different shots"),
        (up[41:], "different nodes"),
        (changed(up, receiver_xy=geometry.array("receiver_xy") + 30), "different nodes"),
        (sc.Survey(up.traces, 0.004, geometry), "sampling"),
        (changed(up, receiver_depth=None), "node depths"),
        (up[np.r_[0, : len(up)]], "twice"),
    ):
        with pytest.raises(sc.InputError, match=message):
            sc.obn(small.down, other)


def test_sparse_shots_get_a_warning_with_the_frequency():
    coarse = node_survey(shots=(21, 1), nodes=(3, 1), spacing=75, samples=80)
    with pytest.warns(sc.DataWarning, match="above 10 Hz"):
        sc.obn(coarse.down, coarse.up, method="udd")


def point_source(depth, shots=(161, 1)):
    """The pressure of a source ``depth`` away from a node 200 m deep, and the cosine of its angle."""
    x, y = ((np.arange(n) - n // 2) * 10.0 for n in shots)
    xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    distance = np.hypot(np.hypot(*xy.T), depth)[:, None]
    traces = ricker(0.008 * np.arange(128) - distance / 1500, 20) / distance ** (1 if shots[1] > 1 else 0.5)
    geometry = sc.Geometry(source_xy=xy, receiver_xy=0 * xy, receiver_depth=np.full(len(xy), 200))
    return sc.Survey(traces, 0.008, geometry), depth / distance


@pytest.mark.parametrize("shots", [(161, 1), (61, 61)])
def test_separation_recovers_the_two_waves(shots):
    (down, falling), (up, rising) = point_source(200, shots), point_source(450, shots)
    motion = (falling * down.traces - rising * up.traces) / 1.5e6
    found = sc.separate_wavefields(down.with_traces(down.traces + up.traces), down.with_traces(motion))
    near = down.geometry.offset < 100
    assert misfit(found.down.traces[near], down.traces[near]) < 0.1
    assert misfit(found.up.traces[near], up.traces[near]) < 0.2


def test_redatuming_moves_a_wave_through_the_water():
    (near, _), (far, _) = point_source(300), point_source(500)
    centre = near.geometry.offset < 200
    assert misfit(sc.redatum(near).traces[centre], far.traces[centre]) < 0.1
    assert misfit(sc.redatum(far, wave="down").traces[centre], near.traces[centre]) < 0.1
    assert misfit(sc.redatum(far, to="seabed").traces[centre], near.traces[centre]) < 0.1


def test_the_command(small, tmp_path, command, refused, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("down.sgy", small.down)
    sc.write("up.sgy", small.up)
    command(
        "obn", "down.sgy", "up.sgy", "out.sgy", "--model", "m.sgy", "--down-output", "d.sgy", "--reflectivity", "r.su"
    )
    assert np.array_equal(sc.read("out.sgy").headers.raw, sc.read("up.sgy").headers.raw)
    assert_close(sc.read("out.sgy").traces, sc.obn(small.down, small.up).primaries.traces, 0.01)
    assert_close(sc.read("out.sgy").traces + sc.read("m.sgy").traces, small.up.traces, 1e-5)
    assert "same file" in refused("obn", "down.sgy", "up.sgy", "down.sgy", "--force")
    assert "aperture" in refused("obn", "down.sgy", "up.sgy", "other.sgy", "--aperture", "10")


@pytest.mark.parametrize("method", ["udd", "sparse"])
def test_a_node_may_be_dead_in_one_wavefield(method, small):
    dead = np.arange(len(small.up)) < 41
    down, up = (
        sc.Survey(field.traces, field.dt, field.geometry, status=dead.astype(int)) for field in (small.down, small.up)
    )
    assert np.array_equal(sc.obn(small.down, up, method=method).primaries.traces[dead], small.up.traces[dead])
    assert np.isfinite(sc.obn(down, small.up, method=method).primaries.traces).all()
    assert np.array_equal(sc.redatum(up).traces[dead], small.up.traces[dead])
