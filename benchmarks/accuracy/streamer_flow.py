"""`marine` on the reference streamer line, as the script beside the reference data roughens and scores it."""

import tempfile
from pathlib import Path

from table import Row, reference, script

import pylops_sc as sc

USUAL = "bearing,bubble,jitter,gains,gaps,reversed,swell,feather"
CASES = [
    *((f"with the usual faults, seed {seed}", USUAL, seed, -15) for seed in (1, 2, 3)),
    ("with every second shot and a longer near offset too", f"{USUAL},sparse,near", 1, -12),
    ("with no fault", "none", 1, -20),
]


def rough_lines():
    with tempfile.TemporaryDirectory() as folder:
        rough, out = Path(folder, "rough.sgy"), Path(folder, "out.sgy")
        for name, faults, seed, most in CASES:
            script("rough_sea", "make", rough, faults, seed)
            sc.write(out, sc.marine(sc.read(rough)).output, overwrite=True)
            error = float(script("rough_sea", "score", out, faults, seed).split()[1])
            yield Row(f"`marine`, shots 65 to 108, {name}: error, dB", error, most=most)


def whole_line():
    line, answer = reference("streamer/line"), reference("streamer/primaries")
    left = sc.qc.residual_multiple(sc.marine(line).output, line, answer)
    yield Row("`marine`, the whole clean line: residual multiple, dB", left, most=-12)
    yield Row("`marine` on its primaries alone: steps kept", sum(t.kept for t in sc.marine(answer).trials), most=0)


CHECKS = [rough_lines, whole_line]
