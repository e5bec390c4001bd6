PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test bench docs tutorial

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/ride demo

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/pytest --numprocesses auto

bench: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

docs: install
	$(BIN)/python tests/support/reference.py
	PYTHONPATH=tests $(BIN)/python -m support.json_reference

tutorial: install
	$(BIN)/python tests/support/tutorial.py
