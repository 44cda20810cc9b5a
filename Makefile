# make run [ARGS="pick carrier-loop"] | test | lint | bench | docs | lock
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
LOCK := .ci/requirements.lock

.PHONY: run test lint bench docs lock

run: $(READY)
	@$(BIN)/lockscape $(ARGS)

test: $(READY)-dev
	QT_QPA_PLATFORM=offscreen $(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/types

bench: $(READY)-dev
	$(BIN)/python benchmarks/run.py $(ARGS)

# Rewrites docs/reference.md from the tables of parameters and metrics.
docs: $(READY)
	$(BIN)/python docs/make_reference.py

lock: $(BIN)/uv
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate --group dev pyproject.toml -o $(LOCK)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Lockscape needs Python 3.11 or later: make PYTHON=python3.12")'
	@$(PYTHON) -m venv .venv >&2
	@$(BIN)/python -m pip install --quiet uv >&2

$(READY): pyproject.toml $(LOCK) | $(BIN)/uv
	@$(BIN)/uv pip install --python $(BIN)/python --constraint $(LOCK) --editable . >&2
	@touch $@

$(READY)-dev: $(READY)
	$(BIN)/uv pip install --python $(BIN)/python --constraint $(LOCK) --group dev
	@touch $@
