PYTHON ?= python3

# An activated conda environment is used as it is. Conda's base is left alone.
CONDA := $(if $(filter base,$(CONDA_DEFAULT_ENV)),,$(CONDA_PREFIX))
ENV := $(or $(CONDA),.venv)
PY := "$(ENV)/bin/python"
POPMODELS := $(PY) -m popmodels
READY := $(if $(CONDA),conda,.venv/.installed)

.PHONY: all test lint unit nbval lab accept book handouts sweep bench lock help conda

all: $(READY) ## run the four notebooks and regenerate figures/
	$(POPMODELS) run --out build/run --figures figures

test: lint unit nbval ## lint, types, unit tests, nbval

lint: $(READY)
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

unit: $(READY)
	$(PY) -m pytest -n auto --dist loadfile

nbval: $(READY)
	$(PY) -m pytest -n auto --dist loadscope --nbval --nbval-current-env notebooks

lab: $(READY) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab notebooks

accept: $(READY) ## store fresh outputs in the notebooks, and regenerate figures/
	$(POPMODELS) run --out build/run --figures figures --accept

book: $(READY) ## build the book as PDF and offline HTML, in build/book
	$(POPMODELS) book --out build/book

handouts: $(READY) ## build student copies and keys, in build/handouts
	$(POPMODELS) handout --out build/handouts

sweep: $(READY) ## sweep extinction over time, N0 and b/d, in build/sweep
	$(POPMODELS) sweep 03 --grid tmax=1,2,5,10,20,40 --grid N0=1,2,5,10 --grid b=0.1,0.15,0.2 \
		-p d 0.1 --plot p_extinct --out build/sweep

bench: $(READY) ## measure speed against the peers (installs them in .venv-peers)
	$(PY) -m benchmarks

lock: ## pin the dependencies of pyproject.toml again (needs uv)
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--fork-strategy fewest --no-annotate --custom-compile-command "make lock" \
		--quiet -o requirements.lock

help: ## list these commands
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/make \1\t\2/p' Makefile | expand -t 16

.venv/.installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"popmodels needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	$(PY) -m pip install --quiet -r requirements.lock
	$(PY) -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

# Adds what is missing and keeps the versions that conda chose.
conda:
	$(PY) -m pip install --quiet -e ".[cluster,dev]"
