PYTHON ?= python3
PIP = -m pip install --quiet --disable-pip-version-check

.PHONY: run test lint bench openapi requirements

# Serve on SQLite, or on BRINK_DATABASE_URL. Pass options as in `make run ARGS="--port 8080"`.
run: .venv/installed
	.venv/bin/brink serve $(ARGS)

test: .venv/installed-dev
	.venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

# One topic alone: `make bench ARGS=qmc`.
bench: .venv/installed-dev .venv-bench/installed
	.venv/bin/python -m benchmarks $(ARGS)

# After a change to the API: see docs/contract.md.
openapi: .venv/installed-dev
	.venv/bin/python -m tests.contract refresh $(ARGS)
	.venv/bin/python -m tests.contract client

# After a change to the dependencies in pyproject.toml. Needs uv.
COMPILE = uv pip compile --quiet pyproject.toml --universal --python-version 3.11 --no-annotate \
	--custom-compile-command "make requirements"
requirements:
	$(COMPILE) -o requirements.txt
	$(COMPILE) --extra dev -c requirements.txt -o requirements-dev.txt
	$(COMPILE:pyproject.toml=tests/client/generators/requirements.in) -o tests/client/generators/requirements.txt

.venv/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Brink needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt pyproject.toml | .venv/bin/python
	.venv/bin/python $(PIP) -r requirements.txt -e .
	@touch $@

.venv/installed-dev: requirements-dev.txt pyproject.toml | .venv/bin/python
	.venv/bin/python $(PIP) -r requirements-dev.txt -e .
	@touch .venv/installed $@

# The peer has an environment of its own, so that its dependencies cannot move Brink's.
.venv-bench/installed: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(PIP) -r $< -c requirements.txt
	@touch $@

# The generators of clients, for tests/client/generators. They too keep apart: one of them needs an older httpx. Needs npm.
.venv-generators/installed: tests/client/generators/requirements.txt tests/client/generators/package.json
	$(PYTHON) -m venv .venv-generators
	.venv-generators/bin/python $(PIP) -r $<
	cp tests/client/generators/package.json .venv-generators/
	npm install --prefix .venv-generators --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	@touch $@
