PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint accuracy bench docs clean

demo: $(VENV)/.base
	$(BIN)/pylops-sc demo demo --rough --force

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

accuracy: $(VENV)/.test
	$(BIN)/python benchmarks/accuracy

bench: $(VENV)/.test
	$(BIN)/python benchmarks/run_all.py

docs: $(VENV)/.docs
	$(BIN)/sphinx-build -W --keep-going -q docs build/docs

clean:
	rm -rf $(VENV) demo build dist docs/gallery docs/generated *.egg-info

$(VENV)/.base: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.test: $(VENV)/.base
	$(BIN)/python -m pip install -q --no-compile -e ".[mpi,test]"
	touch $@

$(VENV)/.docs: $(VENV)/.base
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@
