PYTHON ?= python3
STUDY ?= oscillator
BIN := .venv/bin
UV := $(BIN)/python scripts/run_uv.py
INSTALL := $(UV) pip install --python $(BIN)/python -c constraints.txt --build-constraints constraints.txt

# Tests that start no server and make only short runs.
QUICK := $(addprefix tests/reliability/, \
	comparison core data drivers execution/models explain expressions inputs parsing storage study \
	tables methods/test_*.py methods/batch_rules methods/direct methods/estimators \
	methods/auto/verification questions/test_register.py run/test_ledger.py run/test_loop.py \
	run/test_propose.py run/test_verdict.py) \
	tests/flows/cli/test_ask_tell.py tests/release/test_saved_surrogates.py

.PHONY: run quick test lint dev lock

# Byte-compiling every package takes longer than the run, so the run compiles what it imports.
run: .venv/installed-run
	PYTHONDONTWRITEBYTECODE= $(BIN)/rareflow run $(STUDY)

quick: lint
	$(BIN)/pytest -n 2 --dist loadfile $(QUICK)

test: dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dev: .venv/installed-dev

# Keeps each pinned version that still fits. UPGRADE=--upgrade moves them.
lock: | .venv/installed-uv
	$(UV) pip compile pyproject.toml --all-extras --group install --group tested \
		--python $(BIN)/python --universal --python-version 3.11 --fork-strategy fewest \
		--no-annotate --custom-compile-command 'make lock' --quiet -o constraints.txt $(UPGRADE)

.venv/installed-run: pyproject.toml .venv/installed-uv
	$(INSTALL) -e .
	@touch $@

# The tests start many interpreters. uv would compile only the packages that it adds, and some
# packages ship files for a newer Python, which fail to compile.
.venv/installed-dev: pyproject.toml .venv/installed-uv
	$(INSTALL) -e '.[dev]'
	$(BIN)/python -m compileall -qq -j 2 .venv/lib || true
	@touch $@ .venv/installed-run

.venv/installed-uv: constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt uv
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("rareflow needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
