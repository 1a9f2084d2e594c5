"""What `condition` does at sea, and whether it knows where it is."""

import numpy as np
from scipy.signal import butter, sosfiltfilt
from table import Row, misfit, path_of, reference

import pylops_sc as sc

SETTINGS = {
    "land": "field/east-texas.sgy field/servilleta.sgy field/soda-lakes-3d.sgy field/land-shot.su field/land-cmp.su "
    "first-breaks/eubabrunn.sgy first-breaks/pyrefra.sgy first-breaks/refrapy.sgy sps/poland2d_example_ffid_231.sgy",
    "streamer": "field/viking-graben-shots.segy field/viking-graben-common-offset.sgy field/ozdata.16 "
    "field/gulf-cmp-nmo.su streamer/line.sgy",
    "nodes": "obn/hydrophone.sgy obn/geophone.sgy",
}


def decibels(error, whole):
    return 10 * np.log10(np.square(error, dtype=float).sum() / np.square(whole, dtype=float).sum())


def swell(survey, share, seed):
    """Bursts under 8 Hz on that share of the traces, four channels at a time, at ten times the survey's RMS."""
    random, count, samples = np.random.default_rng(seed), len(survey) // 4, survey.samples
    white = random.normal(size=(count, 4, 3 * samples)) + random.normal(size=(count, 1, 3 * samples))
    noise = sosfiltfilt(butter(6, 8, fs=1 / survey.dt, output="sos"), white)[..., samples:-samples]
    lag = survey.dt * (np.arange(samples) - random.uniform(0, samples, (count, 1, 1)))
    noise *= 10 * survey.traces.std() / noise.std() * np.exp(-4 * lag**2) * (random.random((count, 1, 1)) < share)
    return noise.reshape(survey.shape).astype(np.float32)


def settings():
    wrong = 0
    for kind, names in SETTINGS.items():
        for name in names.split():
            survey = sc.read(path_of(name))
            wrong += sc.find_setting(survey).kind != kind
            if (known := survey.geometry).has("source_xy"):
                flat = sc.Geometry(**{n: known.array(n) for n in ("source_xy", "receiver_xy")}, unit=known.unit)
                wrong += sc.find_setting(sc.Survey(survey.traces, survey.dt, flat, delay=survey.delay)).kind != kind
    yield Row("`find_setting` on 16 files, with and without their heights: wrong answers", wrong, most=0)


def streamer_line():
    line = reference("streamer/line")
    change = misfit(sc.condition(line).output.traces, line.traces)
    yield Row("reference streamer line, `condition`: change", change, most=0.001)
    shot, channel = np.divmod(np.arange(len(line)), 60)
    random = np.random.default_rng(0)
    gains = np.exp(random.normal(0, 0.15, 120)[shot] + random.normal(0, 0.1, 60)[channel]) * ~np.isin(channel, [7, 31])
    rough = line.with_traces(line.traces * gains[:, None].astype("f4"))[np.flatnonzero((shot % 2 == 0) & (shot != 70))]
    cases = [
        ("on 13% of the traces", line, 0.13, -45),
        ("on half of the traces", line, 0.5, -35),
        ("with gains, two dead channels and every second shot", rough, 0.13, -40),
        ("on one shot alone", line[3000:3060], 0.2, -18),
        ("added to the Viking Graben shots", sc.read(path_of("field/viking-graben-shots.segy")), 0.13, -35),
    ]
    for name, clean, share, most in cases:
        left = []
        for seed in range(3):
            noise = swell(clean, share, seed) * clean.traces.any(axis=1, keepdims=True)
            left.append(
                decibels(sc.condition(clean.with_traces(clean.traces + noise)).output.traces - clean.traces, noise)
            )
        yield Row(f"swell {name}: error left, dB, worst of three seeds", max(left), most=most)


def strong_arrivals():
    for name in ("field/viking-graben-shots.segy", "field/ozdata.16", "obn/hydrophone.sgy", "obn/geophone.sgy"):
        survey = sc.read(path_of(name))
        result, size = sc.condition(survey), np.abs(survey.traces)
        kept, worst = result.output.traces.any(axis=1), 0.0
        # The first arrival, which may be faint, and the strongest.
        for centre in (np.argmax(size > 0.05 * size.max(axis=1, keepdims=True), axis=1), size.argmax(axis=1)):
            near = np.abs(np.arange(survey.samples) - centre[:, None]) * survey.dt < 0.06
            after, before = (np.square(x.traces * near, dtype=float).sum(axis=1)[kept] for x in (result.output, survey))
            worst = max(worst, np.abs(10 * np.log10(after / before)).max())
        yield Row(f"{name}, `condition`: largest change of a first or strongest arrival, dB", worst, most=0.5)


CHECKS = [settings, streamer_line, strong_arrivals]
