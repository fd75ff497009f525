# Every target sets up what it needs: a virtual environment, and the extension built in place.
PYTHON ?= python3
VENV := $(CURDIR)/.venv
export PATH := $(VENV)/bin:$(PATH)
# The tests start Python some 100 times, and without bytecode each start compiles the package.
unexport PYTHONDONTWRITEBYTECODE

C_FILES = $(shell git ls-files '*.c' '*.h' '*.cpp' ':!tests/released')

# Code for one processor is linted as that processor's.
M4_FILES = csrc/kernels/dsp.c tests/c/interrupts.c tests/c/semihosting.c firmware/footprint.c \
    $(addprefix firmware/boards/,bare.c cortex_m.c mps.c)
M55_FILES = csrc/kernels/helium.c
A9_FILES = firmware/boards/zynq.c
A64_FILES = csrc/kernels/neon.c
RV32_FILES = firmware/boards/virt.c
PPC_FILES = firmware/boards/qemu_ppc.c
WINDOWS_FILES = firmware/boards/windows.c
CORTEX = --target=arm-none-eabi -isystem /usr/include/newlib -mfloat-abi=hard -mcpu=cortex-
# The steps that the analyzer takes in one function. Its own default, 225000, takes 3 times as long.
ANALYZER_NODES ?= 30000
tidy = @echo clang-tidy $(2); printf '%s\n' $(filter %.c,$(1)) | xargs -P 2 -I {} clang-tidy --quiet {} -- -std=c99 $(2) \
    -Icsrc/include -Ifirmware/boards -Ifirmware/example -Ifirmware/hil -isystem build \
    -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES)

.PHONY: build amalgamation demo test test-thorough test-install test-platforms bench docs lint format clean

build: .venv/ready build/python/build.ninja
	@meson compile -C build/python >build/python.log || { cat build/python.log; exit 1; }
	@for built in build/python/hscm/_core.*.so; do \
	    cmp -s $$built hscm/$${built##*/} || install $$built hscm/; done

# The C library as hscm.c and hscm.h. This needs no virtual environment.
TO ?= build/amalgamation
amalgamation:
	mkdir -p "$(TO)"
	$(PYTHON) -I hscm/amalgamation.py "$(TO)"

demo: build
	hscm demo

test: build
	OPENBLAS_NUM_THREADS=1 pytest -p no:benchmark -n auto --maxprocesses 4 --dist loadgroup

test-thorough: build
	OPENBLAS_NUM_THREADS=1 pytest -m thorough -p no:benchmark -n auto --maxprocesses 4

test-install: build
	pytest -m install tests/package/test_install.py

test-platforms: build .venv/group-platforms
	OPENBLAS_NUM_THREADS=1 pytest -m platforms -rP tests/platforms

bench: build
	pytest bench

docs: build .venv/group-docs
	@command -v doxygen >/dev/null || { echo "doxygen is missing: apt-get install doxygen"; exit 1; }
	rm -rf build/pages build/doxygen build/site
	mkdir build/pages
	cp -R *.md docs docs/site/conf.py docs/site/*.rst build/pages
	touch build/pages/index.md
	doxygen docs/site/Doxyfile
	sphinx-build --quiet --fail-on-warning build/pages build/site
	@echo "Open build/site/index.html"

lint: build
	ruff check .
	ruff format --check .
	cython-lint hscm/*.pyx hscm/*.pxd hscm/*.pxi
	mypy
	@echo clang-format; clang-format --dry-run --Werror $(C_FILES)
	hscm plan --antennas 64 --chains 4 --settle 8 --header build/sweep.h
	$(call tidy,$(filter-out $(M4_FILES) $(M55_FILES) $(A9_FILES) $(A64_FILES) $(RV32_FILES) $(PPC_FILES) $(WINDOWS_FILES),$(C_FILES)))
	$(call tidy,$(M4_FILES),$(CORTEX)m4)
	$(call tidy,$(M55_FILES),$(CORTEX)m55)
	$(call tidy,$(A9_FILES) $(A64_FILES),$(CORTEX)a9)
	$(call tidy,$(A64_FILES),--target=aarch64-linux-gnu)
	$(call tidy,$(RV32_FILES) tests/c/semihosting.c,--target=riscv32 -ffreestanding)
	$(call tidy,$(PPC_FILES),--target=powerpc-linux-gnu)

format: .venv/ready
	ruff check --fix-only --quiet .
	ruff format --quiet .
	clang-format -i $(C_FILES)

clean:
	rm -rf build dist hscm/_core.*.so

.venv/ready: pyproject.toml
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb")); \
	    print(*p["build-system"]["requires"], *p["project"]["dependencies"], \
	          *p["dependency-groups"]["dev"], sep="\n")' >.venv/requirements.txt
	.venv/bin/python -m pip install --quiet -r .venv/requirements.txt
	pwd >"$$(.venv/bin/python -c 'import site; print(site.getsitepackages()[0])')/hscm.pth"
	printf '#!/bin/sh\nexec "$(VENV)/bin/python" -P -m hscm "$$@"\n' >.venv/bin/hscm
	chmod +x .venv/bin/hscm
	touch $@

.venv/group-%: .venv/ready
	.venv/bin/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb")); \
	    print(*p["dependency-groups"]["$*"], sep="\n")' >$@.txt
	.venv/bin/python -m pip install --quiet -r $@.txt
	touch $@

build/python/build.ninja: | .venv/ready
	@mkdir -p build
	meson setup build/python -Dpython=true >build/python.log 2>&1 || { cat build/python.log; exit 1; }
