PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# The editable install links each file, so it is redone whenever a folder gains or loses one.
FOLDERS := $(shell find configs core expectations flows tasks -type d -not -name __pycache__)
# Without bytecode, each process of the tests would compile the project anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run install test quick lint benchmarks pins
.PRECIOUS: .venv/%.pinned

run: install
	$(BIN)/ownfunds run

install: .venv/run.pinned .venv/linked

test: lint
	$(PYTEST)

quick: .venv/test.pinned .venv/linked
	$(PYTEST) -m "not slow"

lint: .venv/test.pinned .venv/linked
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

benchmarks: .venv/benchmark.pinned .venv/linked
	$(BIN)/python benchmarks/all.py

# Needs uv. Each file lists only what the one before it lacks.
pins:
	$(PYTHON) scripts/pin.py

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'ownfunds needs Python 3.11 or later. Try: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv

.venv/%.pinned: requirements/%.txt requirements/run.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --requirement $<
	@# On every core, unlike pip. Some libraries ship files that are not meant to compile.
	$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib || true
	touch $@

.venv/linked: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --editable . --config-settings editable_mode=strict
	touch $@
