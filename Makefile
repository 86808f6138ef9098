PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test crosscheck lint types

demo: .venv/.installed
	$(BIN)/pipeplan compare examples/paper.toml

test: .venv/.installed-dev
	$(BIN)/pytest -n 2

TOWNS ?= 2000
crosscheck: .venv/.installed-dev
	TOWNS=$(TOWNS) $(BIN)/pytest -n 2 tests/solvers/test_towns.py

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the package-dir mapping, so it checks links laid out in the installed shape.
types: .venv/.installed-dev
	rm -rf .typecheck && mkdir -p .typecheck/pipeplan
	cd .typecheck/pipeplan && ln -s ../../pipeplan/* ../../model ../../heuristic ../../solvers ../../benchmarks .
	cd .typecheck && ../$(BIN)/mypy --strict --config-file ../pyproject.toml --cache-dir ../.mypy_cache -p pipeplan

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed
