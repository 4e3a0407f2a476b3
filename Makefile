# Each target first sets up a virtual environment, if there is none.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# Many tests start netfig in a process of its own, and each would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup gallery test pins lint docs

setup: $(VENV)/ready

$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[dev]"
	touch $@

gallery: setup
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
