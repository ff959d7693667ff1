PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
BUILD := $(BIN)/jupyter-book build . --all -n -W --keep-going

.PHONY: book chapter test lint lab pdf bench record requirements clean

book: $(READY)
	$(BUILD)

# Run one notebook only, into a folder of its own: make chapter NAME=adapt_4x
chapter: $(READY)
	@test -n "$(NAME)" || { echo "Name the notebook: make chapter NAME=adapt_4x"; exit 1; }
	GADUS_CHAPTER=$(NAME) $(BUILD) --path-output _build/chapter
	@echo "The page is _build/chapter/_build/html/book/$(NAME).html"

test: lint book
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	$(BIN)/jupyter lab --allow-root book

pdf: $(READY)
	@command -v xelatex >/dev/null || { echo "make pdf needs XeLaTeX: see book/commands.md"; exit 1; }
	LATEXMKOPTS="-interaction=nonstopmode -halt-on-error -quiet" $(BUILD) --builder pdflatex

# Run one part only: make bench PART=state-space
bench: $(READY)
	$(BIN)/python benchmarks/run.py $(PART)

# Accept the chapters' present verdicts and values. Read the diff of data/*/verdicts.csv before committing.
record: $(READY)
	GADUS_RECORD=1 $(BUILD)

# Needs uv. The date keeps out releases too new to be served everywhere.
requirements:
	uv pip compile pyproject.toml --extra test --universal --python-version 3.11 --no-annotate \
		--exclude-newer 2026-11-15 --custom-compile-command "make requirements" -q -o requirements.txt

clean:
	rm -rf _build dist

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Gadus needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@
