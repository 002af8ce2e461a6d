# `make demo` and `make test` need nothing but Python 3.11 or later.
# To choose the interpreter: make test PYTHON=python3.12

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The demo does not wait for the tools that only the tests and the linters need.
RUNNABLE := $(VENV)/.runnable
INSTALLED := $(VENV)/.installed
# Tests of the service mostly wait, so three at a time fill two cores.
PYTEST_ARGS ?= --numprocesses 3 --dist loadfile
EXTRAS :=
$(INSTALLED): EXTRAS := [dev]

.PHONY: help install demo test lint clean

help:
	@echo "make demo     sequence a simulated example through the service, and leave its report"
	@echo "make test     run the tests"
	@echo "make lint     check style, types and the layering of imports"
	@echo "make install  only set up $(VENV), with the tools for test and lint"
	@echo "make clean    remove .venv and the tools' caches"

install: $(INSTALLED)

$(RUNNABLE) $(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "pepladder needs Python 3.11 or later, but $(PYTHON) is" \
			"$$($(PYTHON) --version 2>/dev/null || echo missing or too old)." >&2; \
		echo "Name another, such as: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV) || { \
		echo "Could not create $(VENV). On Debian or Ubuntu: apt install python3-venv" >&2; exit 1; }
	@echo "Installing into $(VENV). The first time, this takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.$(EXTRAS)'
	@touch $(RUNNABLE) $@

demo: $(RUNNABLE)
	$(BIN)/pepladder demo --report demo-report.html

# The tests start hundreds of processes, which should not each compile the source.
test: $(INSTALLED)
	PYTHONDONTWRITEBYTECODE= PATH="$$(cd $(BIN) && pwd):$$PATH" $(BIN)/python -m pytest $(PYTEST_ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv demo-report.html dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
