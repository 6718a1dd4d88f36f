PYTHON ?= python3
BIN = .venv/bin
# The pinned versions are those for Python 3.11. A newer one may have no wheels of them.
PINS = $(shell $(PYTHON) -c 'import sys; print("-c constraints.txt" * (sys.version_info < (3, 12)))')
export PIP_DISABLE_PIP_VERSION_CHECK = 1

DATES ?= 2026-01-02 2026-01-03
AIRFLOW = env AIRFLOW_HOME="$(CURDIR)/.airflow" AIRFLOW__CORE__DAGS_FOLDER="$(CURDIR)/dags" \
	AIRFLOW__CORE__LOAD_EXAMPLES=false .venv-airflow/bin/airflow

.PHONY: run test test-slow lint install airflow

run: .venv/installed
	$(BIN)/mobirisk run helsinki-indoors

test: .venv/tests
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: .venv/tests
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

airflow: install .venv-airflow/installed
	$(AIRFLOW) db migrate >/dev/null
	for date in $(DATES); do $(AIRFLOW) dags test mobirisk_daily $$date || exit 1; done

.venv-airflow/installed: dags/constraints.txt
	$(PYTHON) -m venv .venv-airflow
	.venv-airflow/bin/pip install --quiet -c dags/constraints.txt apache-airflow
	touch $@

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "mobirisk needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PINS) -e .
	sh .ci/system-libraries $(BIN)/sumo
	touch $@

.venv/tests .venv/lint: .venv/%: .venv/installed
	$(BIN)/pip install --quiet $(PINS) -e '.[$*]'
	touch $@
