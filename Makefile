PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(sort $(shell find interface jobs cluster mining storage kernels -name '*.py' -o -path '*/templates/*'))
# The editable install links each source file, so a new or removed file needs a new install.
STAMP := .venv/installed-$(firstword $(shell echo $(CURDIR) $(SOURCES) | cksum))

.PHONY: install demo test lint

install: $(STAMP)

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint infra/constraints.txt uv

$(STAMP): pyproject.toml infra/constraints.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint infra/constraints.txt \
		--reinstall-package graphlode --editable '.[dev]'
	@$(BIN)/python -m compileall -q build/*/graphlode # or, where Python writes no bytecode, each start is slower
	@rm -f .venv/installed-*
	@touch $@

demo: install
	$(BIN)/graphlode demo

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p graphlode
	$(BIN)/lint-imports

test: lint
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder
