PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
LOG := .venv/install.log

.PHONY: all test lint docs benchmark env

all: env
	@$(BIN)/snakemake all

test: env
	$(BIN)/pytest -q -n auto

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: env
	$(BIN)/mkdocs build
	@echo "The manual is site/index.html."

benchmark: env
	$(BIN)/pip install -q -c constraints.txt -e '.[benchmark]'
	$(BIN)/python -m benchmarks

env: $(READY)

$(READY): pyproject.toml constraints.txt
	@echo "Installing into .venv. The log is $(LOG)."
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install -c constraints.txt -e '.[dev]' > $(LOG) 2>&1 \
		|| { tail -n 20 $(LOG); echo "error: the installation failed; see $(LOG)"; exit 1; } >&2
	@sh pipeline/system-libraries.sh $(BIN)/python >> $(LOG)
	@touch $@
