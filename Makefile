# Each target first brings .venv up to date. See docs/install.md.

PYTHON ?= python3
SETUP := "$(PYTHON)" tools/setup_venv.py
BIN := .venv/bin

# Discovery stays on this machine. Humble has its own spelling.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
ifeq ($(ROS_DISTRO),humble)
export ROS_LOCALHOST_ONLY := 1
endif
unexport ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
# Inherited from another Python with ROS wheels, this would keep .venv from finding its libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench figures
.NOTPARALLEL:

demo:
	@$(SETUP)
	@mkdir -p out
	$(BIN)/dmpc run tanks --out out/tanks.csv
	$(BIN)/dmpc plot out/tanks.csv --out out/tanks.png
	@echo "The picture is at $$PWD/out/tanks.png"

# A sourced ROS brings pytest plugins that are written for its own, older pytest.
test:
	@$(SETUP) test
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/python -m pytest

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
