"""The report's pictures of areas and of crooked lines."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import pylops_sc as sc
from pylops_sc.qc.cube_plots import plot_slices
from pylops_sc.qc.page import Page
from pylops_sc.qc.stack_sections import plot_stacks
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.survey import LazyTraces


@pytest.fixture(scope="module")
def patch():
    return sc.synthetics.land_patch(lines=(3, 4), samples=100, gains=0.3)


@pytest.fixture
def drawn(monkeypatch):
    """The axes of each figure by its description. Rendering them would take most of the time."""
    figures = {}
    monkeypatch.setattr(Page, "figure", lambda _, figure, description: figures.update({description: figure.axes}))
    return figures


def test_the_patch_has_the_bins_and_the_dome_that_it_claims():
    made = sc.synthetics.land_patch(lines=(3, 4), bearing=110, samples=100, noise=0)
    grid = made.survey.geometry.bins()
    assert (grid.bearing, *grid.size) == pytest.approx((110, 20, 20))
    assert np.allclose(made.survey.traces, made.answer.traces, atol=1e-5)
    cube = sc.stack(made.answer, made.velocity, stretch=np.inf).traces.reshape(*grid.shape, -1)
    assert 6 <= np.correlate(cube[0, 0, 65:], cube[7, 10, 65:], "full").argmax() - 34 <= 10


def test_the_stack_of_an_area_is_shown_by_its_fold_and_three_slices(patch, drawn, tmp_path):
    cube = sc.stack(patch.survey, patch.velocity)
    sc.qc.write_report(tmp_path / "r.html", patch.survey, cube, step="stack")
    stations, fold, elevation = drawn["maps of stations and fold"][:3]
    assert [ax.get_title() for ax in (stations, fold, elevation)] == ["stations", "fold", "elevation"]
    assert fold.collections[0].get_array().sum() == len(patch.survey)
    inline, crossline, level = drawn["an inline, a crossline and a time slice of the output"]
    assert (inline.get_title(), crossline.get_title()) == ("inline 8", "crossline 11")
    assert level.images[0].get_array().shape == (15, 21)
    assert len(drawn["traces before and after"]) == 1


def test_slices_of_a_large_cube_read_few_traces_and_keep_their_numbers():
    grid, read = sc.GridBins((0, 0), 30, (10, -20), (201, 301), (101, 1001), (1, 2)), []
    xy = grid.places(1 + np.arange(201 * 301))
    inline, crossline = grid.cells(xy)

    def traces(rows):
        read.append(len(xy[rows]))
        return np.outer(10_000.0 * inline[rows] + crossline[rows], np.ones(5))

    cube = sc.Survey(
        LazyTraces((len(xy), 5), np.dtype(float), traces), 0.004, sc.Geometry(source_xy=xy, receiver_xy=xy)
    )
    plot_slices(axes := Figure().subplots(1, 3), cube, grid, most=1000)
    assert sum(read) < 1600
    assert [ax.get_title() for ax in axes[:2]] == ["inline 201", "crossline 1301"]
    image, (left, right, bottom, top) = axes[2].images[0].get_array(), axes[2].images[0].get_extent()
    corner = top - (top - bottom) / image.shape[0] / 2, left + (right - left) / image.shape[1] / 2
    assert image[0, 0] == pytest.approx(10_000 * corner[0] + corner[1], abs=0.01)


def test_a_patch_of_a_large_area_keeps_the_numbers_of_the_whole(patch, monkeypatch):
    monkeypatch.setattr("pylops_sc.qc.stack_sections.DESIGN_SAMPLES", 15_000)
    plot_stacks(figure := Figure(), patch.survey, patch.answer, Reflections(patch.velocity, (0.1, 0.38), 0.033))
    titles = [ax.get_title() for ax in figure.axes]
    assert {"input, inline 7", "output, crossline 11"} <= set(titles)
    assert len({title.split(", ")[1] for title in titles if "slice" in title}) == 1
    assert figure.axes[-1].images[0].get_array().count() < 15 * 21 / 2


def test_stations_that_go_by_number_are_mapped_on_an_area(patch):
    binned = sc.bin_traces(patch.survey)
    ax = sc.qc.plot_stations(sc.balance(binned), "midpoint", ax=Figure().add_subplot(), geometry=patch.survey.geometry)
    assert np.allclose(ax.collections[0].get_offsets()[0], binned.geometry.bins().origin)


def test_a_crooked_line_shows_its_bins_and_runs_its_stations_along_itself(drawn, tmp_path):
    straight = sc.synthetics.land_line(shots=16, channels=25, samples=100).survey
    angles = (straight.geometry.array(end)[:, 0] / 1000 for end in ("source_xy", "receiver_xy"))
    source, receiver = (1000 * np.c_[np.sin(angle), np.cos(angle)] for angle in angles)
    road = straight.with_geometry(sc.Geometry(source_xy=source, receiver_xy=receiver, unit="m"))
    sc.qc.write_report(tmp_path / "r.html", road, result=sc.balance(road))
    assert drawn["stations, midpoints and bins"][1].lines[0].get_ydata().sum() == len(road)
    for ax in drawn["gain (dB) by receiver"]:
        assert ax.get_xlabel() == "receiver position along the line (m)"
        assert np.ptp(ax.lines[0].get_xdata()) == pytest.approx(84 * 25, rel=0.05)


def test_the_report_of_bin_shows_the_bins_that_were_given(patch, tmp_path, command, drawn):
    sc.write(tmp_path / "in.sgy", patch.survey)
    command("bin", tmp_path / "in.sgy", tmp_path / "out.sgy", "--bin-size", "40,40", "--report", tmp_path / "r.html")
    assert "Binning changes the headers" in (tmp_path / "r.html").read_text("utf-8")
    assert drawn["maps of stations and fold"][1].collections[0].get_array().size < 15 * 21 / 3
