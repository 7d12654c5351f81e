# `make demo` and `make test` each set up .venv first. They need only Python 3.11 to 3.14.
PYTHON ?= python3
BIN := .venv/bin
# Python compiles a module when it is first imported, and most modules of the dependencies never are.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
# The tests run in parallel, so each keeps its linear algebra to one thread.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

.PHONY: demo test test-long test-all lint wheel site manual

demo: .venv/.product
	$(BIN)/riskterrain generate --sample --aircraft multirotor-1kg --measure collective --hour 12 -o demo --overwrite
	$(BIN)/riskterrain route demo --from 60.1675,24.9480 --to 60.1715,24.9440 -o demo/route.plan --overwrite
	$(BIN)/riskterrain view demo --route demo/route.plan --screenshot demo/route.png --overwrite || echo "The rest works without the picture."
	@echo
	@echo "Next:"
	@echo "  ask and plan on a map in your browser:     $(BIN)/riskterrain app demo"
	@echo "  open demo/route.png, or look around with:  $(BIN)/riskterrain view demo --route demo/route.plan"
	@echo "  see where the people are:                  $(BIN)/riskterrain view demo --show people --hide surface"
	@echo "  ask why a point is forbidden:              $(BIN)/riskterrain query demo --at 60.1688,24.9415,40"
	@echo "  go on from city to mission:                docs/operator.md"

test: .venv/.test
	$(PYTEST) -m "not long and not slow"

test-long: .venv/.tools
	$(PYTEST) -m "long and not slow"

test-all: .venv/.tools
	$(PYTEST)

lint: .venv/.tools node_modules/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

wheel: .venv/.tools
	bash .ci/wheel

site: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

manual: .venv/.tools
	$(BIN)/python -m manual.reference
	$(BIN)/python -m manual.examples
	$(BIN)/python -m manual.pictures

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "riskterrain needs Python 3.11 or newer.")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.test .venv/.docs: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/.product

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[test,test-long,docs,lint]'
	@touch $@ .venv/.test .venv/.docs .venv/.product

node_modules/.tools: package.json
	npm install --silent --no-audit --no-fund
	@touch $@
