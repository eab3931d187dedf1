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
# So are workbooks, which no kernel reads, and whose reader has a limit on memory.
KERNEL_TESTS += --ignore tests/formats/tables/test_workbooks.py
ON_POSTGRES := tests/operations tests/archive tests/api tests/store/catalogue

# Few enough for an emulator. They add, pack, search and align, and read a store that x86-64 wrote.
ARM64_TESTS := tests/runtime/test_bases.py tests/formats/sequences/test_render.py
ARM64_TESTS += tests/faults/test_format1.py::test_the_first_format_opens_whole_and_can_be_repacked
ARM64_TESTS += tests/search/alignment/test_alignments.py::test_scores_are_those_of_smith_and_waterman
ARM64_TESTS += tests/search/alignment/test_alignments.py::test_a_long_gap_is_bridged
ARM64_TESTS += $(patsubst %,'tests/search/exact/test_search_against_scan.py::test_exact_queries[%]',0 1 2)
# Enough to try the lowest Dask and obstore.
CLUSTER_SAMPLE := tests/cluster/test_dask.py::test_the_commands
CLUSTER_SAMPLE += tests/cluster/test_object_storage.py::test_an_archive_moves_there_and_back
PYTEST := -m pytest -n auto --dist worksteal
VARIANT := VENV=$(VENV) .ci/variant

.PHONY: demo test test-cluster stress test-lowest test-newest test-arm64 fuzz sanitize lint docs bench
.PHONY: wheel install-check tools kernels clean

demo: kernels  # ARGS="--port 8080" picks another port
	$(BIN)/genodb demo $(ARGS)

test: $(VENV)/.test-tools kernels
	$(BIN)/python $(PYTEST) $(ARGS)

test-cluster: tools  # needs PostgreSQL's programs and minio; the tests start them, and Dask
	$(BIN)/python -m pytest -n auto --dist loadfile tests/cluster $(ARGS)
	$(if $(ON_POSTGRES),$(BIN)/python $(PYTEST) -p tests.cluster.on_postgres $(ON_POSTGRES) $(ARGS))

stress: tools  # the long form of the fault tests
	GENODB_TEST_STRESS=1 $(BIN)/python $(PYTEST) tests/faults $(ARGS)

test-lowest: tools  # all tests on the lowest declared versions, with the long fault tests and with PostgreSQL
	GENODB_TEST_STRESS=1 $(VARIANT) lowest $(PYTEST) $(addprefix --ignore=,$(ON_POSTGRES)) $(ARGS)
	$(VARIANT) lowest $(PYTEST) -p tests.cluster.on_postgres $(ON_POSTGRES) $(ARGS)
	$(VARIANT) lowest $(PYTEST) $(CLUSTER_SAMPLE) $(ARGS)

test-newest: tools  # all tests on the newest Python, with clang and the kernels' portable path
	$(VARIANT) newest $(PYTEST) $(ARGS)

test-arm64: tools  # needs gcc-aarch64-linux-gnu and qemu-user
	$(VARIANT) arm64 $(PYTEST) $(ARM64_TESTS) $(ARGS)

fuzz: tools  # ARGS="--seconds 600 pack" fuzzes one reader for longer
	$(BIN)/python -m tests.faults.fuzz $(ARGS)

sanitize: tools  # the kernels' tests and the fuzzers, under AddressSanitizer and UBSan
	$(VARIANT) sanitized $(PYTEST) --capture=sys --durations=10 $(KERNEL_TESTS)
	$(VARIANT) sanitized -m tests.faults.fuzz $(FUZZ)

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS) $(shell find app -name '*.pxd')
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml --allowlist .ci/stubtest-allowlist $(subst /,.,$(KERNELS:app/%.pyx=genodb/_app/%))
	$(BIN)/lint-imports

docs: tools  # into build/site; a link to a missing page or anchor fails it
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

bench: tools
	$(BIN)/python -m benchmarks $(ARGS)

# `build` makes the source distribution first, and the wheel from that. auditwheel gives it the oldest tag that fits.
wheel:  # into dist/, for the Python that PYTHON names
	rm -rf build/wheel dist
	$(PYTHON) -m venv build/wheel
	build/wheel/bin/pip install --quiet --disable-pip-version-check --no-compile auditwheel build patchelf
	build/wheel/bin/python -m build --quiet --outdir build/wheel
	PATH="$(abspath build/wheel/bin):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl

install-check: tools wheel
	$(BIN)/python .ci/install_check.py dist/*.whl

tools: $(VENV)/.tools kernels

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
	$(INSTALL) 'setuptools>=77' 'Cython>=3.3.2'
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
