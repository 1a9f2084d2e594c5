PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint floors kernels accuracy speed bench docs clean

demo: $(VENV)/.base
	$(BIN)/pylops-sc demo demo --rough --force

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The tests, with each dependency at the oldest version that setup.cfg allows.
floors:
	$(PYTHON) -m venv --clear build/floors
	sed -n 's/^    \([a-z0-9_-]*\)>=\([0-9.]*\).*/\1==\2/p' setup.cfg > build/floors/constraints.txt
	build/floors/bin/python -m pip install -q -c build/floors/constraints.txt ".[mpi,test]"
	OPENBLAS_NUM_THREADS=1 build/floors/bin/python -m pytest -q -n 2 --dist worksteal

# Records which kernels `land` calls, so that a first run can compile them ahead.
kernels: $(VENV)/.test
	$(BIN)/python tests/kernel_calls.py

accuracy: $(VENV)/.test
	$(BIN)/python benchmarks/accuracy

speed: $(VENV)/.test
	$(BIN)/python benchmarks/speed.py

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
