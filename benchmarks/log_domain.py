"""Log-domain deconvolution, beside plain float64 NumPy and L-BFGS run to the same likeness."""

import os
import time
from pathlib import Path

import numpy as np
from harness import best_time, report
from scipy.optimize import minimize

import pylops_sc as sc


def plain(traces, dt, likeness, wanted):
    """Seconds and iterations until the likeness is reached, scoring not counted, and the likeness by then."""
    samples = traces.shape[1]
    size, gain = 2 * samples, (dt * np.arange(samples)) ** 2
    spectra, lags = np.fft.rfft(traces / np.median(np.abs(gain * traces)), size), np.fft.fftfreq(size, 1 / size) * dt
    odd = np.cos(np.pi / 2 * np.minimum(np.abs(lags) / 0.032, 1)) ** 4
    far = np.clip(np.maximum(-lags / 0.064 - 0.5, 4 * lags - 2), 0, 1) ** 2

    def output(u):
        filtered = spectra * np.exp(np.fft.rfft(u))
        return filtered, np.fft.irfft(filtered)[:, :samples]

    def objective(u):
        filtered, r = output(u)
        hyperbola, skew = np.sqrt(1 + (gain * r) ** 2), u - np.roll(u[::-1], 1)
        gradient = np.fft.irfft((np.fft.rfft(gain**2 * r / hyperbola, size) * filtered.conj()).sum(axis=0)) / r.size
        gradient += 9 * (2 * odd * skew + far * u)
        gradient[0] = 0
        return hyperbola.mean() + 4.5 * (odd @ skew**2 + far @ u**2), gradient

    scores, scoring, start = [], [], time.perf_counter()

    def watch(u):
        paused = time.perf_counter()
        scores.append(likeness(output(u)[1]))
        scoring.append(time.perf_counter() - paused)
        if scores[-1] >= wanted:
            raise StopIteration

    minimize(objective, np.zeros(size), jac=True, method="L-BFGS-B", callback=watch, options={"ftol": 1e-12})
    return time.perf_counter() - start - sum(scoring), len(scores), scores[-1]


def main():
    folder = Path(os.environ.get("PYLOPS_SC_DATA", "../shared/data"), "synthetic")
    if folder.is_dir():
        name, section, answer = (
            "marine.sgy",
            sc.read(folder / "marine.sgy"),
            sc.read(folder / "marine-reflectivity.sgy"),
        )
    else:
        line = sc.synthetics.airgun_section()
        name, section, answer = "a synthetic section", line.survey, line.answer
    print(f"Log-domain deconvolution of {name}")

    def likeness(traces):
        gain = np.arange(section.samples) ** 2
        return sc.qc.likeness(gain * traces, gain * answer.traces)

    reached = likeness(sc.logdecon(section).apply(section).traces)
    seconds, iterations, score = plain(section.traces.astype(float), section.dt, likeness, reached - 0.002)
    note = f"likeness {reached:.3f}; plain {score:.3f} after {iterations} iterations"
    report("design and apply", best_time(lambda: sc.logdecon(section).apply(section).traces), "NumPy", seconds, note)


if __name__ == "__main__":
    main()
