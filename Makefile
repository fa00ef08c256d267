# The first Python for which every dependency has a wheel. PYTHON=... names another.
CANDIDATES := python3 python3.13 python3.12 python3.11 python
SUPPORTED := import sys, ensurepip; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for name in $(CANDIDATES); do \
	$$name -c '$(SUPPORTED)' 2>/dev/null && echo $$name && break; done)
NO_PYTHON := install Python 3.11, 3.12 or 3.13 with its venv module (python3-venv on Debian), \
	or set PYTHON to its path
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary --editable

.PHONY: demo test lint

demo: $(VENV)/installed
	$(BIN)/qnnc sweep iris --devices willow_pink --methods inversion,swap_test,euclidean \
		--noise-scales 0,0.25,0.5,1,2,4,8 --shots 10000 --repeats 3 --out results/demo

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(or $(PYTHON),$(error $(NO_PYTHON))) -m venv $(VENV)

$(VENV)/installed: setup.cfg | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-%: setup.cfg | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
