# Each target first sets up a virtual environment, if there is none. `gallery` leaves out the development tools.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --quiet $(PIP_FLAGS)

# Many tests start netfig in a process of its own, and each would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup gallery test pins lint docs

setup: $(VENV)/ready

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade pip

$(VENV)/ready: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/ready-for-gallery

$(VENV)/ready-for-gallery: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[gallery]"
	touch $@

gallery: $(VENV)/ready-for-gallery
	$(BIN)/netfig build specs -o build/gallery --format svg,png --jobs auto

test: setup
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses auto --dist loadfile \
		--no-loadscope-reorder $(TEST_FLAGS)

# Stores the geometry that the tests compare with. ONLY="resnet50 mast*" chooses by name.
pins: setup
	set -f; PYTHONPATH=tests $(BIN)/python -m pins.update $(ONLY)

# mypy and the import rules need the folders under one package, as they are installed.
lint: setup
	$(BIN)/ruff check .
	rm -rf build/installed build/lib
	$(BIN)/python -m pip install --quiet --no-deps --target build/installed .
	cd build/installed && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml -p netfig
	cd build/installed && $(abspath $(BIN))/lint-imports $(CURDIR)/.importlinter --no-cache

docs: setup
	$(BIN)/mkdocs build --strict --site-dir build/site
