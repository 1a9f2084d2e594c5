import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc


@pytest.fixture
def folder(hills, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("hills.sgy", hills.survey)


def test_from_picks_to_a_level_stack(folder, hills, command):
    command("firstbreaks", "hills.sgy", "picks.csv")
    table = np.genfromtxt("picks.csv", delimiter=",", names=True)
    assert np.mean(np.abs(table["time"] - hills.first_breaks[table["trace"].astype(int) - 1]) < 0.004) > 0.95
    outputs = "--save", "ground.npz", "--table", "ground.csv", "--residuals", "left.csv"
    printed = command("refraction", "hills.sgy", "out.sgy", "--first-breaks", "picks.csv", *outputs).out
    level = sc.load("ground.npz").datum
    assert f"stack moves them to {level:g}" in printed
    command("apply", "ground.npz", "hills.sgy", "again.sgy")
    assert_close(sc.read("again.sgy").traces, sc.read("out.sgy").traces, 1e-6)
    assert f"{level:g}, by shifts of" in command("stack", "out.sgy", "stack.sgy", "--velocity", 2100).out
    assert set(sc.read("stack.sgy").headers.scaled("gdel", "scalel")) == {level}


def test_padding_keeps_the_clock_in_the_headers(folder, hills, command):
    assert "off the start" not in command("refraction", "hills.sgy", "out.sgy", "--datum", 250, "--pad").err
    padded = sc.read("out.sgy")
    assert padded.delay[0] < -0.1 and padded.samples == 400 - round(padded.delay[0] / 0.004)


def test_a_stack_of_traces_without_statics_has_no_datum_to_move(folder, refused):
    assert "Run refraction first" in refused("stack", "hills.sgy", "stack.sgy", "--velocity", 2100, "--datum", 300)
