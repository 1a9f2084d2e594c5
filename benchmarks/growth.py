"""Every command with its report, on a line and on one ten times as long."""

import tempfile
from pathlib import Path

from harness import COMMAND, field_like_line, report, run

import pylops_sc as sc

SHORT = 7_200  # traces
VELOCITY = ("--velocity", "velocity.csv")
COMMANDS = {
    "convert": (),
    "condition": (),
    "scdecon": ("--save", "filters.npz"),
    "apply": None,
    "wiener": (),
    "spectral": (),
    "balance": (),
    "logdecon": (),
    "statics": VELOCITY,
    "phase": VELOCITY,
    "mix": VELOCITY,
    "shape": VELOCITY,
    "land": (),
    "velan": (),
    "nmo": VELOCITY,
    "stack": VELOCITY,
}


def measure(folder, traces):
    """Seconds and MiB for each command."""
    line, found = folder / "line.su", {}
    sc.write(line, field_like_line(traces), overwrite=True)
    sc.write_velocity(folder / "velocity.csv", sc.Velocity(1, [0, 6], [1800, 4200]), overwrite=True)

    def command(name, *arguments):
        placed = [folder / word if "." in str(word) else word for word in arguments]
        found[name] = run(*COMMAND, name, *placed, "--report", folder / "report.html", "--force")

    for name, options in COMMANDS.items():
        command(name, *(("filters.npz", line, "out.su") if options is None else (line, "out.su", *options)))
    command("migrate", "out.su", "image.su", *VELOCITY, "--aperture", 1000)
    return found


def main():
    print(f"Whole commands with --report, from {SHORT:,} traces to ten times as many")
    with tempfile.TemporaryDirectory() as name:
        short, long = (measure(Path(name), traces) for traces in (SHORT, 10 * SHORT))
    for command, (seconds, memory) in long.items():
        growth = f"{seconds / short[command][0]:.1f} x the time, {memory / short[command][1]:.1f} x the memory"
        report(command, seconds, note=f"{growth} ({memory:.0f} MiB)")


if __name__ == "__main__":
    main()
