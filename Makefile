# Needs Python 3.11 or later, a C compiler and make. Everything is installed into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip would byte-compile on one core, and the packages' own tests too.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
BYTE_COMPILE := $(BIN)/python -m compileall -qq -j0 -x /tests/ $(VENV)/lib || true
KERNELS := $(sort $(shell find app -name '*.pyx'))
KERNEL_TESTS := tests/runtime tests/formats tests/index tests/compress tests/store tests/search
KERNEL_TESTS += tests/operations/adding/test_haplotypes.py tests/faults/test_fuzzing.py
# Sanitizers take memory of their own, so the test that measures it is left out.
KERNEL_TESTS += --deselect tests/index/test_reference_index.py::test_building_stays_within_12_megabytes
ON_POSTGRES := tests/operations tests/archive tests/api tests/store/catalogue

.PHONY: demo test test-cluster stress fuzz sanitize lint bench install-check kernels clean

demo: kernels  # ARGS="--port 8080" picks another port
	$(BIN)/genodb demo $(ARGS)

test: $(VENV)/.test-tools kernels
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

test-cluster: $(VENV)/.tools kernels  # needs PostgreSQL's programs and minio; the tests start them, and Dask
	$(BIN)/python -m pytest -n auto --dist loadfile tests/cluster $(ARGS)
	$(BIN)/python -m pytest -n auto --dist worksteal -p tests.cluster.on_postgres $(ON_POSTGRES) $(ARGS)

stress: $(VENV)/.tools kernels  # the long form of the fault tests
	GENODB_TEST_STRESS=1 $(BIN)/python -m pytest -n auto --dist worksteal tests/faults $(ARGS)

fuzz: $(VENV)/.tools kernels  # ARGS="--seconds 600 pack" fuzzes one reader for longer
	$(BIN)/python -m tests.faults.fuzz $(ARGS)

sanitize: $(VENV)/.tools kernels  # the kernels' tests and the fuzzers, under AddressSanitizer and UBSan
	.ci/sanitize $(BIN)/python -m pytest -n auto --dist worksteal --capture=sys $(KERNEL_TESTS)
	.ci/sanitize $(BIN)/python -m tests.faults.fuzz $(FUZZ)

lint: $(VENV)/.tools kernels
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS) $(shell find app -name '*.pxd')
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --allowlist .ci/stubtest-allowlist $(subst /,.,$(KERNELS:app/%.pyx=genodb/_app/%))
	$(BIN)/lint-imports

bench: $(VENV)/.tools kernels
	$(BIN)/python -m benchmarks $(ARGS)

install-check: $(VENV)/.tools
	$(BIN)/python .ci/install_check.py

kernels: $(VENV)/.installed  # compiles only those that changed
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/python -m compileall -q app genodb migrations

clean:
	rm -rf build dist *.egg-info $(VENV)
	find app -name '*.so' -delete

# Building in the environment itself leaves build/ for `kernels` to reuse.
$(VENV)/.installed: pyproject.toml
	@echo "Installing into $(VENV). The first build compiles the kernels, which takes a few minutes."
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) 'setuptools>=77' 'Cython>=3.1'
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(INSTALL) --no-build-isolation --editable .
	$(BYTE_COMPILE)
	touch $@

$(VENV)/.test-tools: $(VENV)/.installed
	$(INSTALL) --no-build-isolation --editable '.[test]'
	$(BYTE_COMPILE)
	touch $@

$(VENV)/.tools: $(VENV)/.test-tools
	$(INSTALL) --no-build-isolation --editable '.[cluster,postgres,s3,test,dev]'
	$(BYTE_COMPILE)
	touch $@
