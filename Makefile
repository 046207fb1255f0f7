# PYTHON may name an interpreter that already has Firedrake; then nothing is built.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench install

demo: install
	$(BIN)/python demos/paper_cell.py

test: install
	$(BIN)/python -m pytest

lint: install
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: install
	$(BIN)/python benchmarks/default_run.py

install:
	@scripts/install.sh "$(PYTHON)"
