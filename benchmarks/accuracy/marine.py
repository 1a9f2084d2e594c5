"""Residual multiple, in dB."""

from table import Row, reference

import pylops_sc as sc


def sloping_seabed():
    section, answer = reference("synthetic/sloping-seabed"), reference("synthetic/sloping-seabed-primaries")
    left = sc.qc.residual_multiple(sc.demultiple(section).primaries, section, answer)
    yield Row("reference sloping seabed, `demultiple`: residual multiple, dB", left, most=-16.5)


def reference_node_line():
    down, up, answer = (reference(f"obn/{name}") for name in ("down", "up", "primaries"))
    primaries, near = sc.obn(down, up).primaries, up.geometry.offset <= 800
    yield Row(
        "reference node line, `obn`, offsets to 800 m",
        sc.qc.residual_multiple(primaries[near], up[near], answer[near]),
        most=-21,
    )
    yield Row("the same, all offsets", sc.qc.residual_multiple(primaries, up, answer), most=-3.5)


CHECKS = (sloping_seabed, reference_node_line)
