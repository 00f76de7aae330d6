PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A worker takes a file at a time, since the tests of one file share the most builds.
PYTEST := $(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder
SELECT ?= not slow

.PHONY: demo test test-all lint docs bench

demo: $(VENV)/.installed
	$(BIN)/ws2812 demo

test: $(VENV)/.installed-test
	$(PYTEST) -m '$(SELECT)'

test-all: $(VENV)/.installed-dev
	$(MAKE) test SELECT=

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

bench: $(VENV)/.installed-bench
	$(BIN)/python -m bench

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV), which takes a minute or two"
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV), which takes a minute or two"
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
