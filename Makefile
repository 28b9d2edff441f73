# Needs Python 3.11 or later and nothing else: each target installs what it uses into $(VENV).

VENV ?= .venv
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$python && break; done)
BIN := $(VENV)/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PINNED := --constraint constraints.txt --editable
INSTALL := $(PIP_INSTALL) $(PINNED)
# One thread for each process; and glibc keeps freed memory, as getting it back from the kernel costs a test 5%.
TEST_ENV := OPENBLAS_NUM_THREADS=1 MALLOC_TOP_PAD_=16777216 MALLOC_MMAP_THRESHOLD_=33554432

.PHONY: help demo serve test test-install check peers stored-data everything constraints clean
# The targets share one environment, which two pips must not write at once.
.NOTPARALLEL:

help:
	@echo "make demo          solve a real problem over HTTP"
	@echo "make serve         start the service and its dashboard (ARGS='--port 9000')"
	@echo "make test          run the tests (ARGS='tests/core -x')"
	@echo "make test-install  install from a wheel and from git, and try both"
	@echo "make check         run ruff, mypy and import-linter"
	@echo "make peers         install the other solvers that the benchmarks run"
	@echo "make stored-data   write the databases and states that later releases must open"
	@echo "make everything    install all that the targets above use, in one go"
	@echo "make constraints   pin the newest versions of the dependencies"
	@echo "make clean         remove $(VENV)"

demo: $(VENV)/.has-clarsta
	@$(BIN)/clarsta demo $(ARGS)

serve: $(VENV)/.has-clarsta
	@$(BIN)/clarsta serve $(ARGS)

test: $(VENV)/.has-extra-test
	$(TEST_ENV) $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-install: $(VENV)/.has-extra-test
	$(TEST_ENV) $(BIN)/python -m pytest -m installation tests/test_installation.py tests/deployment/test_docker.py $(ARGS)

check: $(VENV)/.has-extra-check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

peers: $(VENV)/.has-extra-benchmark

# Once for each release, after its version is set in pyproject.toml.
stored-data: $(VENV)/.has-extra-test
	$(TEST_ENV) $(BIN)/python -m tests.upgrade
	$(TEST_ENV) $(BIN)/python -m pytest --quiet tests/upgrade

# uv takes a sixth of pip's time, but does not read pip's settings, which some networks need. Neither compiles the
# modules, most of which are never imported.
everything: $(VENV)/.has-python
	@{ $(PIP_INSTALL) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(PINNED) '.[test,check,benchmark]'; } \
		|| $(INSTALL) '.[test,check,benchmark]' --no-compile
	@touch $(VENV)/.has-clarsta $(addprefix $(VENV)/.has-extra-,test check benchmark)

# Run this with the oldest Python that the project supports, so that the pins suit them all.
constraints:
	$(PYTHON) -m venv --clear $(VENV)-pins
	$(VENV)-pins/bin/python -m pip install --quiet --no-compile --editable '.[test,check,benchmark]'
	{ echo "# The versions that the Makefile installs. Written by 'make constraints'."; \
	  $(VENV)-pins/bin/python -m pip freeze --exclude-editable; } > constraints.txt
	rm -rf $(VENV)-pins

clean:
	rm -rf $(VENV)

$(VENV)/.has-python:
	@test -n "$(PYTHON)" || { echo "Found no Python 3.11 or later. Name one: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.has-clarsta: $(VENV)/.has-python pyproject.toml constraints.txt
	@echo "Installing CLARSTA into $(VENV). This takes a minute, once."
	@$(INSTALL) .
	@touch $@

$(VENV)/.has-extra-%: $(VENV)/.has-python pyproject.toml constraints.txt
	@echo "Installing CLARSTA and its $* tools into $(VENV). This takes a minute or two, once."
	@$(INSTALL) '.[$*]'
	@touch $@
