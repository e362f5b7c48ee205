name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    name: ${{ matrix.command }}
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, tests/run compatibility]
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the releases are in the history
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: ${{ matrix.command }}
      - if: matrix.command == '.ci/run'
        uses: actions/upload-artifact@v4
        with:
          name: manual
          path: build/site

  hdf5:
    runs-on: ubuntu-24.04
    strategy:
      matrix:
        version: ["1.10", "2"]
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: tests/run hdf5 ${{ matrix.version }}

  # cibuildwheel tests each wheel that it builds, so this is also the test on macOS.
  wheels:
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    env:
      CIBW_BUILD: ${{ github.ref_type == 'tag' && '*' || 'cp312-*' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "cibuildwheel>=3.1" build
      - run: cibuildwheel --output-dir dist
      - if: matrix.os == 'ubuntu-24.04'
        run: python -m build --sdist
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.os }}
          path: dist
