PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo serve test lint format openapi bench constraints

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Stormtail needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@echo "Installing into .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@$(BIN)/python -m compileall -q stormtail service workers
	@touch $@

demo: install
	@$(BIN)/stormtail demo

serve: install
	@$(BIN)/stormtail serve

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

openapi: install
	$(BIN)/python -m service.api.openapi > openapi/openapi.json

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt
