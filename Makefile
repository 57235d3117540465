PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

CXX_FILES := $(shell find csrc -name '*.cpp' -o -name '*.h')
BUILD_INPUTS := $(CXX_FILES) $(wildcard pyrecover/*/*.pyx pyrecover/*/*.px[di]) setup.py pyproject.toml

# The versions that are known to work. With LOCK=/dev/null, pip takes the newest.
LOCK ?= requirements.lock
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint $(LOCK)

.PHONY: demo build test test-newest test-browser test-plain lock lint format docs bench
.PHONY: wheel sanitize warnings check-install clean

demo: build
	$(BIN)/pyrecover solve --example

build: $(VENV)/.built

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not browser"

# The same tests on the newest release of every dependency, in a fresh copy of the last commit.
# For another interpreter: make test-newest PYTHON=python3.15
test-newest:
	rm -rf build/newest
	git clone --quiet . build/newest
	$(MAKE) -C build/newest test LOCK=/dev/null PYTHON=$(PYTHON)

# Needs uv.
lock:
	python3 .ci/requirements.py build | uv pip compile --quiet --universal --all-extras --upgrade \
		--python-version 3.11 --no-header --no-annotate pyproject.toml - -o requirements.lock

# Needs Chromium and its driver: on Debian, the packages chromium and chromium-driver.
test-browser: $(VENV)/.dev
	$(BIN)/pytest -q -m browser

test-plain: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/plain

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_FILES)

docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

bench: $(VENV)/.bench
	$(BIN)/python -m bench $(ARGS)

sanitize: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" CXX="$(CXX)" bash .ci/sanitize

# For another compiler: make warnings CXX=clang++
warnings: $(VENV)/.dev
	$(CXX) -std=c++17 -fsyntax-only -Wall -Wextra -Wpedantic -Werror \
		$$($(BIN)/python -m pybind11 --includes | sed 's/-I/-isystem /g') $(filter %.cpp,$(CXX_FILES))

# A manylinux wheel in dist/, built from the source archive. It asks for this system's C library or
# an older one, so build it on the oldest system that it must run on.
wheel: $(VENV)/.wheel
	rm -rf build/wheel dist/*.whl
	$(BIN)/python -m build --outdir build/wheel . >$(VENV)/wheel.log 2>&1 \
		|| { cat $(VENV)/wheel.log; exit 1; }
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist/

check-install: $(VENV)/.dev wheel
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/check-install $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info pyrecover/*/*.so

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(BUILD_INPUTS) $(VENV)/.tools
	$(INSTALL) --no-build-isolation --editable .
	touch $@

# An extra's packages alone: asking for ".[dev]" would compile everything again.
$(VENV)/.tools: EXTRAS := build
$(VENV)/.dev: EXTRAS := dev dask
$(VENV)/.bench: EXTRAS := bench
$(VENV)/.docs: EXTRAS := docs
$(VENV)/.wheel: EXTRAS := wheel
$(VENV)/.dev $(VENV)/.bench $(VENV)/.docs: | $(VENV)/.built
$(addprefix $(VENV)/., tools dev bench docs wheel): pyproject.toml $(LOCK) | $(BIN)/pip
	$(BIN)/python .ci/requirements.py $(EXTRAS) > $@.txt
	$(INSTALL) --requirement $@.txt
	touch $@
