"""From the sensors, and with what goes wrong in the field."""

import numpy as np
import pytest
from checks import assert_close, misfit

import pylops_sc as sc

SHOTS, NODES = 61, 9
NODE, SHOT = np.divmod(np.arange(NODES * SHOTS), SHOTS)


@pytest.fixture(scope="module")
def nodes():
    return sc.synthetics.node_survey(shots=(SHOTS, 1), nodes=(NODES, 1), samples=110, dip=(3, 0), noise=0.01)


def left(nodes, primaries, rows):
    return sc.qc.residual_multiple(primaries[rows], nodes.up[rows], nodes.primaries[rows])


def test_flawed_geophones_are_flagged_and_cured(nodes, random):
    z = nodes.geophone.traces.copy()
    z[NODE == 1] *= -3
    z[NODE == 4] = z.std() * random.standard_normal((SHOTS, 110))
    z[NODE == 6] += 0.9 * np.roll(z[NODE == 6], 3, axis=1)
    z[200, 40] = 30 * np.abs(z).max()
    with pytest.warns(sc.DataWarning) as heard:
        found = sc.separate(nodes.hydrophone, nodes.geophone.with_traces(z)[random.permutation(len(z) - SHOTS)])
    states = {node: state for node, state in enumerate(found.state) if state != "good"}
    assert states == {1: "reversed", 4: "dead", 6: "badly coupled", 8: "dead"}
    assert all(any(word in str(one.message) for one in heard) for word in ("reversed", "dead", "coupled", "Spikes"))
    near = nodes.up.geometry.offset < 300
    for node, most in {1: 0.2, 2: 0.2, 3: 0.2, 6: 0.35}.items():
        assert misfit(found.up.traces[near & (node == NODE)], nodes.up.traces[near & (node == NODE)]) < most
    assert not found.up.traces[NODE == 4].any()
    sound = sc.separate(nodes.hydrophone, nodes.geophone).gain
    assert found.gain[1] / found.gain[2] == pytest.approx(-3 * sound[1] / sound[2], rel=0.02)


def test_units_polarity_and_solver_do_not_matter(nodes):
    p, z = nodes.hydrophone[: 3 * SHOTS], nodes.geophone[: 3 * SHOTS]
    wanted = sc.separate(p, z, length=0.1).up.traces
    found = sc.separate(p.with_traces(1e9 * p.traces), z.with_traces(-1e-12 * z.traces), length=0.1, solver="lsqr")
    assert_close(1e-9 * found.up.traces, wanted, 0.01)


def test_a_geophone_of_pure_noise_is_refused(nodes, random):
    with pytest.raises(sc.InputError, match="do not resemble"):
        sc.separate(nodes.hydrophone, nodes.geophone.with_traces(random.standard_normal(nodes.up.shape)))


def test_the_reference_geophones(data):
    p, z, up = (sc.read(data / f"obn/{name}.sgy")[: 8 * 241] for name in ("hydrophone", "geophone", "up"))
    found, near = sc.separate(p, z), up.geometry.offset < 500
    assert found.settings["fitted_to"] == "up-going waves"
    assert misfit(found.up.traces[near, 60:], up.traces[near, 60:]) < 0.13


def test_the_commands_from_sensors_to_primaries(nodes, tmp_path, command, refused, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("p.sgy", nodes.hydrophone)
    sc.write("z.sgy", nodes.geophone)
    assert "same file" in refused("separate", "p.sgy", "z.sgy", "z.sgy", "up.sgy", "--force")
    command("separate", "p.sgy", "z.sgy", "down.sgy", "up.sgy", "--table", "nodes.csv", "--report", "report.html")
    assert (tmp_path / "nodes.csv").read_text().count("good") == NODES
    assert "wrong order" in refused("obn", "up.sgy", "down.sgy", "out.sgy")
    assert "removed" in command("obn", "down.sgy", "up.sgy", "out.sgy").out
    assert left(nodes, sc.read("out.sgy").traces, nodes.up.geometry.offset < 400) < -9


def test_field_faults_spoil_only_their_own_traces(nodes, random):
    kept, fields = ~np.isin(SHOT, [17, 40]), []
    for field in (nodes.down, nodes.up):
        traces = field.traces.copy()
        traces[NODE == 3] += 3 * field.traces.std() * random.standard_normal((SHOTS, 110))
        traces[[30, 400], [50, 70]], traces[330] = 30 * np.abs(field.traces).max(), 0
        fields.append(field.with_traces(traces)[kept])
    with pytest.warns(sc.DataWarning, match="noisy at 1 node"), pytest.warns(sc.DataWarning, match="Spikes .* in 2"):
        result = sc.obn(*fields)
    out, sound = np.zeros(nodes.up.shape), kept & (NODE != 3)
    out[kept], sound[[30, 330, 400]] = result.primaries.traces, False
    assert left(nodes, out, sound) < left(nodes, sc.obn(nodes.down, nodes.up).primaries.traces, sound) + 4 < -9
    assert not out[330].any() and result.unchanged > SHOTS / 2


def test_a_node_with_an_echo_of_its_own_is_outvoted(nodes):
    traces = nodes.down.traces.copy()
    traces[NODE == 4, 37:] += 2 * traces[NODE == 4, :-37]
    assert left(nodes, sc.obn(nodes.down.with_traces(traces), nodes.up).primaries.traces, NODE != 4) < -12


def test_the_default_reaches_the_far_offsets(nodes):
    wide, narrow = (sc.obn(nodes.down, nodes.up, aperture=aperture) for aperture in (None, 700))
    far = nodes.up.geometry.offset > 650
    assert left(nodes, wide.primaries.traces, far) < min(left(nodes, narrow.primaries.traces, far) - 5, -10)
    assert wide.gain_by_offset[-1, 2] > narrow.gain_by_offset[-1, 2]


def test_jitter_names_its_cure(nodes, random, tmp_path, command, refused):
    known = {name: nodes.up.geometry.array(name) for name in ("source_xy", "receiver_xy", "receiver_depth")}
    for name in ("down", "up"):
        moved = known | {"receiver_xy": known["receiver_xy"] + random.uniform(-0.5, 0.5, (len(NODE), 2))}
        sc.write(tmp_path / f"{name}.sgy", getattr(nodes, name).with_geometry(sc.Geometry(**moved)))
    files = [tmp_path / name for name in ("down.sgy", "up.sgy", "out.sgy")]
    assert "--station-tolerance" in refused("obn", *files)
    assert "9 nodes" in command("obn", *files, "--station-tolerance", 2, "--method", "mdd").out
