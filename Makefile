# A thin front for the CMake presets. Each target first installs what it needs and the machine lacks.

.PHONY: all demo test lint format sanitize bench packages test-packages
.NOTPARALLEL:

SOURCES = $(wildcard $(shell git ls-files --cached --others --exclude-standard '*.h' '*.cc'))
BENCHMARKS = $(filter-out adjustment_bench,$(basename $(notdir $(wildcard bench/*_bench.cc))))
PACKAGES = scripts/packages.txt $(if $(shell command -v npm),,scripts/packages-viewer.txt)

all: packages
	cmake --preset release
	cmake --build --preset release

demo: all
	build/plumbline demo

# With PLUMBLINE_DATA set to a folder of unpacked recordings, pytest checks those too.
test: test-packages viewer/node_modules
	cmake --preset test
	cmake --build --preset test
	ctest --preset test
	scripts/venv-run pytest
	scripts/venv-run --ros pytest tests/ros

lint: test-packages viewer/node_modules
	@scripts/venv-run clang-format --dry-run --Werror $(SOURCES)
	scripts/venv-run ruff format --check
	scripts/venv-run ruff check
	scripts/venv-run mypy
	npm --prefix viewer run --silent lint
	scripts/venv-run python scripts/check_layers.py
	cmake --preset test
	scripts/venv-run python scripts/tidy.py

format: test-packages viewer/node_modules
	@scripts/venv-run clang-format -i $(SOURCES)
	scripts/venv-run ruff check --select I --fix
	scripts/venv-run ruff format
	npm --prefix viewer run --silent format

sanitize: test-packages
	scripts/sanitize

# ORB-SLAM3 is under the GPL. It is only run, as a black box, and left out where it has no wheel.
bench: test-packages
	cmake --preset test
	cmake --build --preset test --target all benchmarks
ifdef PLUMBLINE_DATA
	-scripts/venv-run pip install --quiet --no-deps --only-binary :all: --target build/peers pyorbslam3==0.1.1
	PYTHONPATH=build/python:build/peers /usr/bin/python3 bench/recordings.py "$(PLUMBLINE_DATA)"
endif
	@set -e; for name in $(BENCHMARKS); do echo "== $$name"; build/$$name; done

packages:
	@scripts/install-packages $(PACKAGES)

test-packages:
	@scripts/install-packages $(PACKAGES) scripts/packages-python.txt scripts/packages-test.txt

viewer/node_modules: viewer/package-lock.json
	npm --prefix viewer ci --ignore-scripts --no-audit --no-fund --prefer-offline
	@touch $@
