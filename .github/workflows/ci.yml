name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: ubuntu-latest, python: "3.14" }
          - { os: macos-latest, python: "3.13" }
          # The tests of the harness stop processes with POSIX signals.
          - { os: windows-latest, python: "3.13", pytest: --ignore=tests/harness }
    steps:
      - name: Check out links as links, and line ends as they are
        run: git config --global core.symlinks true && git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # The timings need the base commit.
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: .ci/run ${{ matrix.pytest }}
        env:
          PYTHON: python
          BENCHMARK_BASE: ${{ github.event.pull_request.base.sha || github.event.before }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: benchmarks-${{ matrix.os }}-${{ matrix.python }}
          path: runs/benchmarks/
          if-no-files-found: ignore
