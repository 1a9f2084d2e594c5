"""Reading and writing SEG-Y, beside segyio."""

import tempfile
from pathlib import Path

import segyio
from harness import best_time, hard_line, report

import pylops_sc as sc


def read_with_segyio(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:], [file.attributes(byte)[:] for byte in (71, 73, 77, 81, 85)]


def copy_with_segyio(path, copy):
    with segyio.open(path, ignore_geometry=True) as file, segyio.create(copy, segyio.tools.metadata(file)) as out:
        out.header, out.trace = file.header, file.trace


def main():
    print("SEG-Y of 50,000 traces of 1,500 samples")
    with tempfile.TemporaryDirectory() as folder:
        path, copy = Path(folder, "line.sgy"), Path(folder, "copy.sgy")
        sc.write(path, hard_line(50_000))
        ours, theirs = best_time(lambda: sc.read(path).traces), best_time(lambda: read_with_segyio(path))
        report("read samples and coordinates", ours, "segyio", theirs)
        ours = best_time(lambda: sc.write(copy, sc.read(path), overwrite=True))
        report("read and write", ours, "segyio", best_time(lambda: copy_with_segyio(path, copy), 1))


if __name__ == "__main__":
    main()
