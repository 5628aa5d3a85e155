PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo install test lint lint-js format constraints

demo: install
	@$(BIN)/headhaul demo $(if $(PORT),--port $(PORT))

install: .venv/.has-base

test: .venv/.has-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -m "not slow" $(ARGS)

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m app.openapi --check

lint-js: node_modules/.installed
	npm run --silent lint
	npm run --silent types

format: .venv/.has-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

constraints: | $(BIN)/python
	$(INSTALL) --upgrade --upgrade-strategy eager --editable '.[test,lint]'
	{ head -n 1 constraints.txt && $(BIN)/python -m pip freeze --exclude-editable; } > .venv/constraints.txt
	mv .venv/constraints.txt constraints.txt

node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo "Checking the JavaScript needs Node 18.18 or later, and npm." >&2; exit 1; }
	npm install --silent
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Headhaul needs Python 3.11 or later. Name one with: make PYTHON=python3.12 ..." >&2; exit 1; }
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

.venv/.has-base: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Headhaul into .venv" >&2
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

.venv/.has-test .venv/.has-lint: .venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable '.[$*]'
	@touch $@ .venv/.has-base
