PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest
PYTEST := pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: demo test test-lowest lint

demo: .venv/.installed
	$(BIN)/seisloc demo

test: .venv/.installed-dev
	$(BIN)/$(PYTEST)

# The tests again, with the oldest release of each dependency that pyproject.toml allows. Use Python 3.11.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --compile-bytecode --python $(LOWEST) --resolution lowest-direct --editable '.[dev]'
	$(LOWEST)/bin/$(PYTEST)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed
