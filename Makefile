# Needs only Python 3.11 to 3.14 and make. Each target sets up .venv by itself.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: reproduce test lint unit nbval rerun book lowest lab bench lock

reproduce: $(READY)
	$(BIN)/transient reproduce $(NN)
	$(BIN)/python tests/scoreboard.py

test: lint unit book nbval rerun

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit nbval rerun: export OPENBLAS_NUM_THREADS = 1

unit: $(READY)
	$(BIN)/pytest -q -n 2

# The committed notebooks, cell by cell. What they save goes to a scratch folder.
nbval: $(READY)
	out=$$(mktemp -d) && trap 'rm -rf "$$out"' EXIT && \
	TRANSIENT_OUT="$$out" TQDM_DISABLE=1 \
	$(BIN)/pytest -q -n 2 --dist loadfile --nbval --nbval-current-env notebooks

# What nbval cannot see: the saved results, and each figure's data, text and picture.
rerun: $(READY)
	out=$$(mktemp -d) && trap 'rm -rf "$$out"' EXIT && \
	$(BIN)/transient reproduce --out "$$out" && $(BIN)/python tests/agreement.py . "$$out"

# The site, from the stored notebooks. A warning or a broken link fails it.
book: $(READY)
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build -q -W --keep-going -c site -d build/doctrees . build/site
	@echo "Open build/site/index.html"

# The library and the command, at the lowest versions that pyproject.toml allows. Needs Python 3.11 or 3.12.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python tests/lowest.py > build/lowest/requirements.txt
	build/lowest/bin/python -m pip install -q -r build/lowest/requirements.txt pytest pytest-xdist hypothesis -e .
	OPENBLAS_NUM_THREADS=1 build/lowest/bin/python -m pytest -q -n 2 -m "not book" \
		--ignore tests/agreement.py --ignore transient_lib/report/execute.py

# Served from the top folder, so that links to data/ and docs/ work. As root: ARGS=--allow-root.
lab: $(READY)
	JUPYTER_PATH="$$PWD/.venv/share/jupyter" \
	$(BIN)/jupyter lab --notebook-dir=. $(ARGS) notebooks/00_start_here.ipynb

bench: $(READY)
	$(BIN)/pip install -q -c requirements.lock -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/run.py

# After a change to the dependencies in pyproject.toml. Needs uv.
lock:
	uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--fork-strategy fewest --no-annotate --custom-compile-command "make lock" -o requirements.lock

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -c 'import platform, sys; sys.exit(sys.platform == "darwin" and platform.machine() == "x86_64" and "The locked numba has no wheel for an Intel Mac: see docs/install.md")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.lock
	$(BIN)/pip install -q --no-deps --no-build-isolation -e .
	touch $@
