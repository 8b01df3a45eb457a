PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test

demo: .venv/.installed
	$(BIN)/python scripts/demo.py

# The tests start Python hundreds of times, so it must be allowed to keep its bytecode.
test: .venv/.installed-dev
	sh scripts/system_tools.sh $(BIN)/python
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2

$(BIN)/python:
	$(PYTHON) -m venv .venv || { rm -f $@; echo "Install venv with: sudo apt-get install python3-venv" >&2; exit 1; }

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/.installed
