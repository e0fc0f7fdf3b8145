# Every target sets up what it needs in $(VENV). `make PYTHON=python3.14 VENV=.venv-314 test`
# uses another interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A benchmark is a script that can be run. The other modules of that folder are shared by them.
BENCHMARKS ?= $(basename $(notdir $(shell grep -l '^if __name__' benchmarks/*.py)))
PIP := -m pip install --quiet --disable-pip-version-check
PYTEST ?= -q -n auto --dist loadfile

.PHONY: demo test test-lowest lint docs bench pictures clean

demo: $(VENV)/installed
	$(BIN)/texsyn multiscale sample_textures/colour.png -o out/demo.png --size 1024 --seed 1

test: $(VENV)/installed-dev
	$(BIN)/pytest $(PYTEST)

test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest $(PYTEST)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build --strict -f docs/site/mkdocs.yml

bench: $(VENV)/installed .venv-mpslib/installed
	@command -v gmic >/dev/null || echo "G'MIC is left out: install the gmic package to compare."
	$(BIN)/python -m compileall -q texsyn
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

pictures: $(VENV)/installed
	$(BIN)/python -m benchmarks.pictures

clean:
	rm -rf $(VENV) .venv-lowest .venv-mpslib out build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(PIP) --editable .
	touch $@

$(VENV)/installed-dev $(VENV)/installed-docs: $(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python $(PIP) --editable '.[$*]'
	touch $@

# Each "name>=1.2" of pyproject.toml becomes the constraint name==1.2. Some of those releases have no
# wheels for later Pythons, so use the oldest that texsyn supports: PYTHON=python3.11.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	grep -o '"[^" ]*>=[0-9.]*' $< | sed 's/"//; s/\[.*\]//; s/>=/==/' | grep -v '^=' > .venv-lowest/pins.txt
	.venv-lowest/bin/python $(PIP) --constraint .venv-lowest/pins.txt --editable '.[dev]'
	touch $@

# MPSlib needs NumPy 1, and is not built for every platform: the benchmarks go on without it.
.venv-mpslib/installed:
	$(PYTHON) -m venv .venv-mpslib
	.venv-mpslib/bin/python $(PIP) scikit-mps==0.6.0 'numpy<2' && touch $@ \
		|| { rm -rf .venv-mpslib; echo "MPSlib is left out: it could not be installed."; }
