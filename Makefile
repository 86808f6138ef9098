PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/.installed
	$(BIN)/pipeplan compare examples/paper.toml

test: .venv/.installed-dev
	$(BIN)/pytest -n 2

# mypy cannot follow the package-dir mapping, so it checks links laid out in the installed shape.
lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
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
