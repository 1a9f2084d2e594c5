"""Moveout, semblance and time migration from an SU file, beside sunmo, suvelan and suktmig2d."""

import tempfile
from pathlib import Path

import numpy as np
from harness import SAMPLES, best_time, hard_line, peer, report

import pylops_sc as sc

VELOCITY = sc.Velocity(0, [0, 6], [1800, 4200])


def main():
    print("Imaging, from an SU file, in a running process")
    with tempfile.TemporaryDirectory() as name:
        source, target, speeds = (Path(name, file) for file in ("in.su", "out.su", "velocity"))
        line = hard_line(100_000)
        sc.write(source, line)
        seconds = best_time(lambda: sc.write(target, sc.nmo(sc.read(source), VELOCITY), overwrite=True))
        options = ("tnmo=0,6", "vnmo=1800,4200", "smute=1.5", "lmute=1", "sscale=0")
        report("moveout, 100,000 traces", seconds, "sunmo", peer("sunmo", *options, stdin=source, stdout=target))

        cdp = line.geometry.array("cdp")
        rows = np.flatnonzero((cdp > 500) & (cdp <= 600))
        sc.write(source, line[rows[np.argsort(cdp[rows], kind="stable")]], overwrite=True)

        def spectra():
            gathers, trials = sc.read(source), 1500 + 30 * np.arange(100)
            return [sc.semblance(gathers[gathers.headers["cdp"] == number], trials) for number in range(501, 601)]

        suvelan = peer("suvelan", "nv=100", "fv=1500", "dv=30", "dtratio=1", "nsmooth=11", stdin=source)
        report("semblance, 100 CMPs, 100 velocities", best_time(spectra), "suvelan", suvelan)

        x = 12.5 * np.arange(200)
        geometry = sc.Geometry(source_xy=x, receiver_xy=x, cdp=1 + np.arange(200))
        sc.write(source, sc.Survey(line[:200].traces, line.dt, geometry), overwrite=True)
        VELOCITY.at(x, line.dt * np.arange(SAMPLES)).astype(np.float32).tofile(speeds)
        seconds = best_time(lambda: sc.write(target, sc.migrate(sc.read(source), VELOCITY), overwrite=True))
        suktmig2d = peer("suktmig2d", f"vfile={speeds}", "dx=12.5", "angmax=75", stdin=source, stdout=target)
        report("time migration, 200 traces, to 75 degrees", seconds, "suktmig2d", suktmig2d)


if __name__ == "__main__":
    main()
