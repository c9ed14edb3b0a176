PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORES ?= all
TESTS ?= -n auto --dist loadgroup

# Each worker has one core.
test test-quick test-lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: run setup test test-quick test-lowest lint format benchmark lock

run: setup
	$(BIN)/snakemake --cores $(CORES)

setup: $(VENV)/.installed

$(VENV)/.installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q src
	touch $@

test: setup
	$(BIN)/python -m pytest $(TESTS)

# Without the tests that run Snakemake, a whole study or a browser.
test-quick: setup
	$(BIN)/python -m pytest $(TESTS) -m "not workflow"

# Needs uv. The tests, with each dependency at the lower bound that pyproject.toml gives.
LOWEST ?= .venv-lowest
test-lowest:
	uv venv --quiet --clear --python 3.11 $(LOWEST)
	uv pip compile --quiet --python $(LOWEST) pyproject.toml --extra gis --extra grib --extra parquet \
		--resolution lowest-direct --output-file $(LOWEST)/lowest.txt
	uv pip install --quiet --python $(LOWEST) -r $(LOWEST)/lowest.txt --editable ".[dev]"
	$(LOWEST)/bin/python -m pytest $(TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

format: setup
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow/rules

benchmark: setup
	$(BIN)/python benchmarks/fit_speed.py $(TABLES)

# Needs uv. One lock file serves every platform and supported Python.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.lock
