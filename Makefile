# Each target first brings its environment up to date. See docs/install.md and CONTRIBUTING.md.

PYTHON ?= python3
SETUP := "$(PYTHON)" tools/setup_venv.py
SETUP_OLDER := "$(PYTHON)" tools/setup_older.py
BIN := .venv/bin
IN_PARALLEL := -m pytest -p xdist.plugin -n auto --maxprocesses 8 --dist worksteal

# The older environments must see nothing of a sourced ROS.
NO_ROS := env -u AMENT_PREFIX_PATH -u CMAKE_PREFIX_PATH -u COLCON_PREFIX_PATH -u LD_LIBRARY_PATH \
	-u PYTHONPATH -u RMW_IMPLEMENTATION -u ROS_DISTRO
JAZZY := $$PWD/.venvs/jazzy
COLCON := $(NO_ROS) PATH="$(JAZZY)/bin:$$PATH" PYTEST_ADDOPTS="-m ros $$PYTEST_ADDOPTS" \
	AMENT_PREFIX_PATH="$(JAZZY)" CMAKE_PREFIX_PATH="$(JAZZY)" \
	colcon --log-base "$(JAZZY)/workspace/log"
WORKSPACE := --paths . --build-base "$(JAZZY)/workspace/build" \
	--install-base "$(JAZZY)/workspace/install"

# Discovery stays on this machine. Humble has its own spelling.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
ifeq ($(ROS_DISTRO),humble)
export ROS_LOCALHOST_ONLY := 1
endif
unexport ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
# Inherited from another Python with ROS wheels, this would keep .venv from finding its libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# A sourced ROS brings pytest plugins that are written for its own, older pytest.
export PYTEST_DISABLE_PLUGIN_AUTOLOAD := 1

.PHONY: demo test test-quick test-core test-ros test-oldest test-jazzy build-jazzy lint bench figures
.NOTPARALLEL:

demo:
	@$(SETUP)
	@mkdir -p out
	$(BIN)/dmpc run tanks --out out/tanks.csv
	$(BIN)/dmpc plot out/tanks.csv --out out/tanks.png
	@echo "The picture is at $$PWD/out/tanks.png"

test: test-core test-ros

# Under a minute on two cores. test/conftest.py says which tests are slow.
test-quick:
	@$(SETUP) test
	$(BIN)/python $(IN_PARALLEL) -m "not ros and not slow" --durations 5

# The tests that need no ROS, on every core.
test-core:
	@$(SETUP) test
	$(BIN)/python $(IN_PARALLEL) -m "not ros"

test-ros:
	@$(SETUP) test
	DMPC_TESTS_NEED_ROS=1 $(BIN)/python -m pytest -m ros

# Python 3.10 and the floors in pyproject.toml. There is no ROS here, so its tests skip.
test-oldest:
	@$(SETUP_OLDER) oldest
	$(NO_ROS) PYTHONPATH="$$PWD" .venvs/oldest/bin/python $(IN_PARALLEL)

# The ROS tests on Jazzy's wheels, by way of colcon.
test-jazzy: build-jazzy
	$(COLCON) test $(WORKSPACE) --return-code-on-test-failure --event-handlers console_direct+

build-jazzy:
	@$(SETUP_OLDER) jazzy
	rm -rf .venvs/jazzy/workspace/install
	$(COLCON) build $(WORKSPACE) --cmake-args -DPython3_EXECUTABLE="$(JAZZY)/bin/python"

lint:
	@$(SETUP) test
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench:
	@$(SETUP) test benchmark
	PATH="$$PWD/$(BIN):$$PATH" $(BIN)/python -m benchmarks

figures:
	@$(SETUP)
	$(BIN)/python -m benchmarks.paper_figures
