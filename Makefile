# Every target sets up what it needs: a virtual environment, and the extension built in place.
PYTHON ?= python3
VENV := $(CURDIR)/.venv
export PATH := $(VENV)/bin:$(PATH)

C_FILES = $(shell git ls-files '*.c' '*.h' '*.cpp')

.PHONY: build demo test bench lint format clean

build: .venv/ready build/python/build.ninja
	@meson compile -C build/python >build/python.log || { cat build/python.log; exit 1; }
	@for built in build/python/hscm/_core.*.so; do \
	    cmp -s $$built hscm/$${built##*/} || install $$built hscm/; done

demo: build
	hscm demo

test: build
	pytest

bench: build
	pytest bench

lint: build
	ruff check .
	ruff format --check .
	cython-lint hscm/*.pyx hscm/*.pxd
	mypy
	clang-format --dry-run --Werror $(C_FILES)
	printf '%s\n' $(filter csrc/%.c tests/%.c bench/%.c,$(C_FILES)) | \
	    xargs -P 2 -I {} clang-tidy --quiet {} -- -std=c99 -Icsrc/include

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

build/python/build.ninja: | .venv/ready
	@mkdir -p build
	meson setup build/python -Dpython=true >build/python.log 2>&1 || { cat build/python.log; exit 1; }
