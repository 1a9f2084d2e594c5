"""Run the README's first example, and draw what it did in statics.png beside this file."""

import re
from pathlib import Path
from types import SimpleNamespace

from matplotlib.figure import Figure

import pylops_sc as sc

DOCS = Path(__file__).parent
variables = {}
exec(re.search(r"```python\n(.*?)```", (DOCS.parent / "README.md").read_text("utf-8"), re.DOTALL)[1], variables)
example = SimpleNamespace(**variables)
survey = example.survey

figure = Figure(figsize=(10, 3), layout="constrained")
*gathers, delays = figure.subplots(1, 3, width_ratios=(4, 4, 3))
shot = survey.geometry.index("source") == 20
panels = {"A shot after moveout, as recorded": example.N @ example.recorded, "mended": example.flat}
for ax, (title, traces) in zip(gathers, panels.items(), strict=True):
    sc.qc.plot_traces(survey.with_traces(traces)[shot], ax=ax, title=title).set_ylim(1.1, 0.5)
truth, found = (example.A.split(1000 * model) for model in (example.truth, example.found))
delays.axline((0, 0), slope=1, color="0.7", linewidth=0.8)
for term in ("receiver", "source"):
    delays.plot(truth[term], found[term], ".", markersize=4, label=f"{term}s")
delays.set(title="station delays (ms)", xlabel="true", ylabel="found")
delays.legend(frameon=False)
figure.savefig(DOCS / "statics.png", dpi=90)
