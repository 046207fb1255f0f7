# PYTHON may name an interpreter that already has Firedrake; then nothing is built.
PYTHON ?= python3
BIN := .venv/bin
FORMULATION ?= published
SET ?= Chen2020
DATA ?= demos/data/lg_m50.csv
SIZE ?= quick
WORKERS ?= logical
# tests/conftest.py puts the files in groups, and the groups in order.
PYTEST = $(BIN)/python -m pytest --numprocesses $(WORKERS) --maxprocesses 8 --dist loadgroup --no-loadscope-reorder

.PHONY: demo demo3d paper sensitivities fit cells real-cell pybamm own-physics cluster designs plating
.PHONY: test test-slow validate lint docs tutorials tutorial-pages real-cell-plots validation-plots bench install

demo: install
	$(BIN)/python demos/paper_cell.py

demo3d: install
	$(BIN)/python demos/three_dimensions.py

paper: install
	$(BIN)/python demos/boundaries.py --formulation $(FORMULATION)
	$(BIN)/python demos/swelling.py --formulation $(FORMULATION)
	$(BIN)/python demos/radii.py --formulation $(FORMULATION)

sensitivities: install
	$(BIN)/python demos/sensitivities.py

fit: install
	$(BIN)/python demos/fitting.py

cells: install
	$(BIN)/python demos/own_mesh.py
	$(BIN)/python demos/packing.py
	$(BIN)/python demos/scan.py
	$(BIN)/python demos/bpx_cell.py

# If PARTICLECELL_DATA names a folder that holds enertech/, the first script takes the whole measured curves from it.
real-cell: install
	$(BIN)/python demos/enertech.py
	$(BIN)/python demos/pressure.py

# Any of PyBaMM's sets and any cycler's file: make pybamm SET=Chen2020 DATA=export.csv
pybamm: install
	$(BIN)/python demos/pybamm_cell.py "$(SET)" "$(DATA)"

own-physics: install
	$(BIN)/python demos/own_physics.py

cluster: install
	$(BIN)/python demos/cluster.py

designs: install
	$(BIN)/python demos/fast_charge.py
	$(BIN)/python demos/graded_electrode.py

plating: install
	$(BIN)/python demos/plating_onset.py

test: install
	$(PYTEST) --ignore tests/validation -m "not slow"

test-slow: install
	$(PYTEST) --ignore tests/validation -m "slow and not lengthy"

validate: install
	$(PYTEST) -m lengthy -rsP

lint: install
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-logo

# Always from nothing, since Sphinx cannot tell when the code behind a generated page has changed.
docs: install
	rm -rf build/docs build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "The manual is at build/docs/index.html"

# Solves the tutorials, and stores their output and pictures in docs/tutorials. For one: make tutorials ONLY=scan
tutorials: install
	$(BIN)/python scripts/draw_tutorials.py $(ONLY)

# After a change to a tutorial's prose alone. It solves nothing.
tutorial-pages: install
	$(BIN)/python scripts/draw_tutorials.py --prose

real-cell-plots: install
	$(BIN)/python demos/enertech.py
	cp results/enertech/*.png docs/real-cell/

validation-plots: install
	$(BIN)/python scripts/draw_validation.py

bench: install
	$(BIN)/python benchmarks/release.py --size $(SIZE)
	$(BIN)/python benchmarks/speed.py --size $(SIZE)

install:
	@scripts/install.sh "$(PYTHON)"
