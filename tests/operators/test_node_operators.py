import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close, assert_matrix, ricker
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

import pylops_sc as sc
from pylops_sc.operators.source_normal import SourceNormal


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (2, 4, 3, 7), (3, 2, 1, 6)])
def test_source_convolution_is_linear_in_time(shape, dtype, random):
    nodes, shots, outputs, samples = shape
    field, pairs = random.standard_normal((nodes, shots, samples)), random.random((shots, outputs)) < 0.7
    blocks = [[np.kron(np.diag(pairs[s]), np.tril(toeplitz(field[r, s]))) for s in range(shots)] for r in range(nodes)]
    assert_matrix(sc.SourceConvolution(field, pairs=pairs, dtype=dtype), np.block(blocks))


@given(st.floats(0, 0.2), st.floats(0.3, 0.5))
def test_any_band_keeps_the_adjoint(low, high):
    assert_adjoint(sc.SourceConvolution(np.random.default_rng(0).standard_normal((2, 3, 9)), band=(low, high)))


def test_source_convolution_matches_mdc_on_padded_traces(random):
    field, model = random.standard_normal((3, 5, 16)), random.standard_normal((5, 5, 16))
    kernel = np.fft.rfft(field, 32)[..., :9].transpose(2, 0, 1)
    mdc = pylops.waveeqprocessing.MDC(kernel, nt=32, nv=5, twosided=False, prescaled=True)
    wanted = (mdc @ np.pad(model.transpose(2, 0, 1), ((0, 16), (0, 0), (0, 0))).ravel()).reshape(32, 3, 5)
    assert_close(sc.SourceConvolution(field, band=(0, 0.25)) @ model, wanted[:16].transpose(1, 2, 0).real, 1e-5)


@pytest.mark.parametrize(("dims", "outputs"), [((1, 1, 1), [0]), ((4, 2, 3), [3, 1])])
def test_reciprocity(dims, outputs, dtype):
    swap = np.zeros((*dims[:2], *dims[:2]))
    for a, b in np.ndindex(dims[1], dims[1]):
        swap[outputs[a], b, outputs[b], a] = 1
    swap = swap.reshape(dims[0] * dims[1], -1)
    matrix = np.kron(0.6 * np.eye(len(swap)) + 0.4 * swap, np.eye(dims[2]))
    assert_matrix(sc.Reciprocity(dims, outputs=outputs, asymmetry=0.2, dtype=dtype), matrix)


@pytest.mark.parametrize("dims", [(1, 4), (3, 5), (2, 1, 3)])
def test_a_plane_wave_filter_can_shift(dims, dtype, random):
    size = tuple(2 * n for n in dims)
    spike = np.zeros(size)
    spike[(dims[0] - 1,) + (0,) * (len(dims) - 2) + (1,)] = 1
    matrix = np.kron(
        np.eye(dims[0], k=1 - dims[0]), np.kron(np.eye(np.prod(dims[1:-1], dtype=int)), np.eye(dims[-1], k=-1))
    )
    assert_matrix(sc.PlaneWaveFilter(np.fft.rfftn(spike), dims, dtype=dtype), matrix)
    assert_adjoint(sc.PlaneWaveFilter(np.exp(9j * random.random(np.fft.rfftn(spike).shape)), dims, dtype=dtype))


@pytest.mark.parametrize(("dims", "steps"), [((7, 20), 1.5), ((1, 9), 2), ((4, 3, 11), (1, 2)), ((3, 1, 1), (1, 1))])
def test_the_separation_has_an_adjoint_and_keeps_the_pressure(dims, steps, dtype, random):
    operator, sensors = sc.WavefieldSeparation(dims, steps, dtype=dtype), random.standard_normal((2, *dims))
    assert_adjoint(operator)
    assert_close((operator @ sensors.astype(dtype)).sum(axis=0), sensors[0], 1e-5)


def test_the_separation_of_slanting_plane_waves(dtype):
    shot, times = np.arange(-150, 151)[:, None], np.arange(300)
    down, up = (np.hanning(301)[:, None] * ricker(times - 150 - sine * shot, 0.1) for sine in (0.6, -0.3))
    sensors = np.array([down + up, np.sqrt(1 - 0.3**2) * up - 0.8 * down], dtype)
    assert_close(sc.WavefieldSeparation((301, 300), 1.0, dtype=dtype) @ sensors, np.array([down, up]), 0.02)


@given(st.integers(1, 19), st.integers(1, 40), st.integers(1, 130), st.floats(0, 1), st.booleans(), st.integers(0, 99))
@settings(max_examples=20)
def test_the_fused_system_is_its_composition(nodes, shots, samples, asymmetry, whole_band, seed):
    random = np.random.default_rng(seed)
    own = np.flatnonzero((random.random(shots) < random.choice([0.3, 1])) | (np.arange(shots) == shots // 2))
    pairs = np.abs(np.arange(shots)[:, None] - own) < random.choice([1, 9, 99])
    field, band = random.standard_normal((nodes, shots, samples)), (0, 0.5) if whole_band else (0.1, 0.35)
    D = sc.SourceConvolution(field, pairs=pairs, band=band)
    psi_phi, psi_a, y = (random.random(shape, np.float32) for shape in (D.dimsd, D.dims, D.dimsd))
    blend = sc.Reciprocity(D.dims, outputs=own, asymmetry=asymmetry)
    wanted = psi_a * (blend @ (psi_a * (D.H @ (psi_phi * y)))) * pairs[..., None]

    normal = SourceNormal(D, own, asymmetry)
    normal.weigh(psi_phi, psi_a)
    found, fitted = normal.reflectivity(normal.bundled(y))
    assert_close(found, wanted, 1e-4)
    assert_close(fitted, D @ wanted, 1e-4)
    assert_close(normal.matvec(normal.bundled(y)), normal.bundled(psi_phi * (D @ wanted)), 1e-4)
    whitened = D.preconditioner().matvec(y.ravel()).reshape(y.shape)
    assert_close(normal.preconditioner().matvec(normal.bundled(y)), normal.bundled(whitened), 1e-4)
