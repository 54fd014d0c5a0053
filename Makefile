# Each target does its own set-up, into .venv, from the versions in requirements.txt.
PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin
INSTALLED := .venv/.installed
# The chapters' products are small, and on a busy machine BLAS's threads slow them several times over.
FOR_CHAPTERS := OPENBLAS_NUM_THREADS=1

.PHONY: book test lint test-package test-notebooks test-chapters test-pages clean
.NOTPARALLEL:

book: $(INSTALLED)
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(FOR_CHAPTERS) $(BIN)/jupyter-book build . --warningiserror --keep-going

test: lint test-package test-notebooks test-chapters test-pages

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-package: $(INSTALLED)
	$(BIN)/pytest --ignore tests/book/test_pages.py --ignore tests/book/test_jupyterlab.py

# nbval runs every cell of every notebook. No outputs are stored, so the cells' own checks decide.
test-notebooks: $(INSTALLED)
	$(FOR_CHAPTERS) $(BIN)/pytest --nbval-lax --nbval-current-env $(wildcard book/*.ipynb book/appendix/*.ipynb)

# The build runs every chapter, and fails on an error or a warning in any cell.
test-chapters: book
	$(FOR_CHAPTERS) $(BIN)/pytest tests/book/test_jupyterlab.py

test-pages: book
	$(BIN)/pytest tests/book/test_pages.py

clean:
	rm -rf _build

$(INSTALLED): requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt -e ".[test]"
	touch $@
