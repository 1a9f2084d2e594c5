import warnings
from dataclasses import replace

import numpy as np
import pytest

import pylops_sc as sc
from pylops_sc.flows.chain import Chain
from pylops_sc.flows.ground_steps import half_turn
from pylops_sc.qc.page import Page
from pylops_sc.survey.survey import LazyTraces

GATHERS, RESIDUALS = "first breaks on shot gathers", "residuals against offset and by shot"
PROFILE, STACKS = "profile of the near surface", "stacks, and their signal and noise"


@pytest.fixture(scope="module")
def hills():
    return sc.synthetics.hilly_line(shots=12, channels=33, samples=300)


@pytest.fixture(scope="module")
def fit(hills):
    return sc.refraction(hills.survey, hills.first_breaks)


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Gives the page's text, and its figures by their descriptions."""

    def write(*arguments, **options):
        figures = {}
        monkeypatch.setattr(Page, "figure", lambda _, figure, description: figures.update({description: figure}))
        sc.qc.write_report(tmp_path / "r.html", *arguments, overwrite=True, **options)
        return (tmp_path / "r.html").read_text("utf-8"), figures

    return write


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=sc.DataWarning):
        return function(*arguments, **options)


def picks_at(times):
    return sc.FirstBreaks(times, np.isfinite(times) * 1.0, np.zeros(len(times), np.int8))


def drawn(ax, label):
    return next(curve.get_ydata() for curve in ax.lines if curve.get_label() == label)


@pytest.mark.parametrize("pad", [False, True])
def test_refraction_draws_the_picks_and_the_ground_where_they_are(hills, fit, report, pad):
    survey = fit.padded(hills.survey) if pad else hills.survey
    text, figures = report(survey, quietly(fit.apply, survey), fit)
    assert {GATHERS, RESIDUALS, PROFILE, STACKS, "statics by station"} <= set(figures)
    assert "By station" not in text
    ax = figures[GATHERS].axes[0]
    times = hills.first_breaks.reshape(12, 33)[int(ax.get_title().split()[1]) - 1]
    assert np.isin(drawn(ax, "pick").round(6), times.round(6)).mean() > 0.9
    assert drawn(ax, "model") == pytest.approx(times, abs=0.004)
    assert times.max() < ax.get_ylim()[0] < 1.5 * times.max()
    ax = figures[PROFILE].axes[0]
    assert drawn(ax, "ground") - drawn(ax, "base of weathering") == pytest.approx(fit.receiver.thickness)
    assert np.ptp(drawn(ax, "floating datum")) < np.ptp(drawn(ax, "ground"))


def test_picks_are_not_drawn_on_other_traces(hills, fit, report):
    shuffled = hills.survey[np.random.default_rng(0).permutation(len(hills.survey))]
    for survey, step in ((hills.survey, "apply"), (hills.survey[:99], None), (shuffled, None)):
        text, figures = report(survey, None, fit, step=step)
        assert PROFILE in figures and not {GATHERS, RESIDUALS} & set(figures)
        assert "traces of the design" in text


def test_a_lone_record_needs_no_geometry_and_no_picks(hills, report):
    record = sc.Survey(hills.survey.traces[:33], hills.survey.dt)
    _, figures = report(record, None, picks_at(hills.first_breaks[:33]))
    assert drawn(figures[GATHERS].axes[0], "pick") == pytest.approx(hills.first_breaks[:33])
    text, figures = report(record, None, picks_at(np.full(33, np.nan)))
    assert "Nothing was picked" in text and GATHERS not in figures


def test_statics_that_rest_on_no_picks(hills, fit, report):
    none, moved = np.full(len(hills.survey), np.nan), quietly(fit.apply, hills.survey)
    flat = sc.synthetics.hilly_line(shots=12, channels=33, samples=300, relief=0).survey
    for survey, basis in ((hills.survey, "elevations"), (moved, "headers"), (flat, "nothing")):
        found = quietly(sc.refraction, survey, none, replacement_velocity=1800)
        _, figures = report(survey, quietly(found.apply, survey), found)
        assert found.basis == basis and GATHERS not in figures
        assert (PROFILE in figures) == (basis == "elevations")


def test_noise_has_no_stacks(hills, fit, report, random):
    noise = hills.survey.with_traces(random.standard_normal(hills.survey.shape))
    text, figures = report(noise, quietly(fit.apply, noise), fit)
    assert "None are drawn" in text and STACKS not in figures


def test_an_area_gets_maps(hills, fit, report, random):
    scattered = replace(fit.receiver, xy=random.uniform(0, 2000, fit.receiver.xy.shape))
    _, figures = report(hills.survey, None, replace(fit, receiver=scattered))
    assert "weathering" in [ax.get_title() for ax in figures["maps of the near surface"].axes]


def test_a_chain_with_a_datum_and_a_half_turn(hills, fit, report):
    survey, turn = hills.survey, half_turn(hills.survey)
    settings = {"condition": {"edits": ()}, "steps": ["refraction", "polarity"]}
    chain = Chain(solutions=(fit, turn), dt=survey.dt, status=survey.status, settings=settings)
    text, figures = report(survey, None, chain)
    assert {GATHERS, PROFILE} <= set(figures)
    assert "negated" in text and "Kurtosis" not in text
    assert "negated" in report(survey, turn.apply(survey), turn)[0]


def test_picks_on_a_large_survey_read_a_sample(report):
    geometry, counts = sc.synthetics.rolling_spread(100, 1001), []

    def read(rows):
        counts.append(len(np.arange(len(geometry))[rows]))
        return np.random.default_rng(0).standard_normal((counts[-1], 50), np.float32)

    survey = sc.Survey(LazyTraces((len(geometry), 50), np.dtype("f4"), read), 0.004, geometry)
    assert GATHERS in report(survey, None, picks_at(geometry.offset / 1e5))[1]
    assert 0 < sum(counts) < 5000
