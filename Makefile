# Everything installs into .venv on first use. Choose the interpreter with `make PYTHON=...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The pinned versions, if each has a wheel here: building Numba or SciPy would fail, and slowly.
WHEELS := --only-binary "$$(sed -n 's/==.*//p' constraints.txt | paste -sd, -)"
define install
@$(BIN)/pip install -q $(WHEELS) -c constraints.txt -e $(1) 2>$(VENV)/pinned.log || { \
	echo "The versions in constraints.txt could not be installed for this Python and processor" \
		"(see $(VENV)/pinned.log). Falling back on the ranges in pyproject.toml."; \
	$(BIN)/pip install -q --prefer-binary -e $(1); }
endef

.PHONY: demo test lint clean

demo: $(VENV)/installed
	$(BIN)/roadsc demo

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) roadsc-demo

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"roadsc needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing roadsc and its dependencies, once. This takes a minute or two."
	$(call install,.)
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing roadsc and its test tools, once. This takes a minute or two."
	$(call install,'.[dev]')
	@touch $@ $(VENV)/installed
