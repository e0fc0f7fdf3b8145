# Every target sets up what it needs in $(VENV). `make PYTHON=python3.13 VENV=.venv-313 test`
# uses another interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS ?= multiscale training_images constraints exact mdmc interpolation growth bootstrap thesis

.PHONY: demo test lint bench pictures clean

demo: $(VENV)/installed
	$(BIN)/texsyn multiscale sample_textures/colour.png -o out/demo.png --size 1024 --seed 1

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed .venv-mpslib/installed
	@command -v gmic >/dev/null || echo "G'MIC is left out: install the gmic package to compare."
	$(BIN)/python -m compileall -q texsyn
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

pictures: $(VENV)/installed
	$(BIN)/python -m benchmarks.pictures

clean:
	rm -rf $(VENV) .venv-mpslib out build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

# MPSlib needs NumPy 1, and is not built for every platform: the benchmarks go on without it.
.venv-mpslib/installed:
	$(PYTHON) -m venv .venv-mpslib
	.venv-mpslib/bin/python -m pip install --quiet scikit-mps==0.6.0 'numpy<2' && touch $@ \
		|| { rm -rf .venv-mpslib; echo "MPSlib is left out: it could not be installed."; }
