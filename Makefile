PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo serve test lint format openapi bench constraints

install: .venv/installed-for-development

# What a user needs to run Stormtail.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Stormtail needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@echo "Installing Stormtail into .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@$(BIN)/python -m compileall -q stormtail service workers
	@touch $@

.venv/installed-for-development: .venv/installed
	@echo "Installing the development tools into .venv"
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@# Its own bounds would hold back httpx and Typer, with which it works.
	@$(BIN)/pip install --quiet --constraint constraints.txt --no-deps openapi-python-client
	@touch $@

node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo "Checking the console's JavaScript needs Node.js 20.19 or later."; exit 1; }
	@npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@

demo: .venv/installed
	@$(BIN)/stormtail demo

serve: .venv/installed
	@$(BIN)/stormtail serve

# The tests of the console's accessibility need axe-core, and are skipped without Node.js.
test: install $(if $(shell command -v npm),node_modules/.installed)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

format: install node_modules/.installed
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .
	npm run --silent format

openapi: install
	$(BIN)/python -m service.api.openapi > openapi/openapi.json

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt
