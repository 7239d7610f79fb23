name: CI

on: [push, pull_request]

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  everything:
    name: Lint, docs, wheel, lowest versions and tests with every solver
    runs-on: ubuntu-latest
    # Ubuntu ships Chromium only as a snap, which cannot open the tests' files in /tmp.
    container:
      image: python:3.11-bookworm
      # The tests of stray processes need something that reaps them.
      options: --init
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - run: .ci/run

  # The Makefile needs a POSIX system, so these call pytest themselves.
  # CBC and GLPK are not installed, and their tests skip.
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        # The oldest that setup.cfg allows, and the newest that h5py and gurobipy have wheels for.
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      # The tests read and write their own files in the default encoding.
      PYTHONUTF8: "1"
    steps:
      - name: Keep the line ends of the sample files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: setup.cfg
      - run: python -m pip install --editable ".[dev]"
      # The job above runs the tests that need a browser.
      - run: python -m pytest --numprocesses auto --dist worksteal -m "not browser"
