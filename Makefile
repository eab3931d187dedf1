# Needs Python 3.11 or later, a C compiler and make. Everything is installed into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(sort $(shell find app -name '*.pyx'))

.PHONY: demo test lint bench install-check kernels clean

demo: kernels  # ARGS="--port 8080" picks another port
	$(BIN)/genodb demo $(ARGS)

test: $(VENV)/.tools kernels
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: $(VENV)/.tools kernels
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(KERNELS) $(shell find app -name '*.pxd')
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest $(subst /,.,$(KERNELS:.pyx=))
	$(BIN)/lint-imports

bench: $(VENV)/.tools kernels
	$(BIN)/python -m benchmarks $(ARGS)

install-check: $(VENV)/.tools
	$(BIN)/python .ci/install_check.py

kernels: $(VENV)/.installed  # compiles only those that changed
	$(BIN)/python setup.py --quiet build_ext --inplace

clean:
	rm -rf build dist *.egg-info $(VENV)
	find app -name '*.so' -delete

# Building in the environment itself leaves build/ for `kernels` to reuse.
$(VENV)/.installed: pyproject.toml
	@echo "Installing into $(VENV). The first build compiles the kernels, which takes a few minutes."
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check 'setuptools>=77' 'Cython>=3.1'
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/pip install --quiet --disable-pip-version-check --no-build-isolation --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --no-build-isolation --editable '.[dev]'
	touch $@
