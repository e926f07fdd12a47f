PYTHON ?= python3
BIN := .venv/bin
# The MPI tests need mpi4py-fft, which is built against FFTW. Without its header they are skipped.
HAS_FFTW := $(shell echo '\#include <fftw3.h>' | tr -d '\\' | cc -E - >/dev/null 2>&1 && echo yes)

.PHONY: demo test lint clean

$(BIN)/fe-spectral: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/for-tests: $(BIN)/fe-spectral
	$(BIN)/python -m pip install --quiet --editable ".[dev,felupe]"
	$(if $(HAS_FFTW),$(BIN)/python -m pip install --quiet --editable ".[mpi]" mpich)
	touch $@

demo: $(BIN)/fe-spectral
	$(BIN)/fe-spectral run examples/demo/case.toml --out out/demo --overwrite
	$(BIN)/fe-spectral plot out/demo --field equivalent_plastic_strain --overwrite
	@echo "open out/demo/fields.pvd in ParaView"

test: .venv/for-tests
	$(BIN)/python -m pytest

lint: .venv/for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

clean:
	rm -rf .venv out
