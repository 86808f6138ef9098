PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test crosscheck lint types

demo: .venv/.installed
	$(BIN)/pipeplan compare examples/paper.toml

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

TOWNS ?= 1000
NO_SLACK ?= 5000
crosscheck: .venv/.installed-dev
	TOWNS=$(TOWNS) NO_SLACK=$(NO_SLACK) $(BIN)/pytest -n 2 tests/solvers/test_towns.py tests/solvers/test_no_slack.py

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/.installed-dev
	$(BIN)/mypy -p pipeplan
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed
