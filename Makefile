# PYTHON may name an interpreter that already has Firedrake; then nothing is built.
PYTHON ?= python3
BIN := .venv/bin
FORMULATION ?= published

.PHONY: demo paper sensitivities fit test lint bench install

demo: install
	$(BIN)/python demos/paper_cell.py

paper: install
	$(BIN)/python demos/boundaries.py --formulation $(FORMULATION)
	$(BIN)/python demos/swelling.py --formulation $(FORMULATION)
	$(BIN)/python demos/radii.py --formulation $(FORMULATION)

sensitivities: install
	$(BIN)/python demos/sensitivities.py

fit: install
	$(BIN)/python demos/fitting.py

test: install
	$(BIN)/python -m pytest

lint: install
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: install
	$(BIN)/python benchmarks/default_run.py
	$(BIN)/python benchmarks/studies.py
	$(BIN)/python benchmarks/gradient_cost.py

install:
	@scripts/install.sh "$(PYTHON)"
