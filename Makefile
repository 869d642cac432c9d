PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: all test lint benchmark env

all: env
	$(BIN)/snakemake all

test: env
	$(BIN)/pytest -q -n auto

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: env
	$(BIN)/pip install -q -c constraints.txt -e '.[benchmark]'
	$(BIN)/python -m benchmarks

env: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]'
	sh pipeline/system-libraries.sh $(BIN)/python
	touch $@
