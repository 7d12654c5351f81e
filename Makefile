# `make demo` and `make test` each set up .venv first. They need only Python 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# The tests run in parallel, so each keeps its linear algebra to one thread.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

.PHONY: demo test test-all lint wheel

demo: .venv/.product
	$(BIN)/riskterrain generate --sample --hour 12 -o demo --overwrite
	@echo
	@echo "Next:"
	@echo "  open demo/preview.png, or look around with:  $(BIN)/riskterrain view demo"
	@echo "  ask why a point is forbidden:                $(BIN)/riskterrain query demo --at 60.1697,24.9452,40"
	@echo "  go on from city to mission:                  docs/tutorial.md"

test: .venv/.tools
	$(PYTEST) -m "not slow"

test-all: .venv/.tools
	$(PYTEST)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/.tools
	bash .ci/wheel

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "riskterrain needs Python 3.11 or newer.")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,lint]'
	@touch $@ .venv/.product
