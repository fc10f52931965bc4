name: Test and publish

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CHROMIUM: google-chrome
  REQUIRE_BROWSER: "1"

# Between them the first three jobs make every part of "make test".
jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        targets: [test-lib, lint test-install test-pages test-assignments]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: make ${{ matrix.targets }}

  book:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: make book
      - uses: actions/upload-artifact@v4
        with:
          name: built
          path: |
            _build/html
            _build/jupyter_execute

  built:
    needs: book
    strategy:
      fail-fast: false
      matrix:
        targets: [test-notebooks, test-pdf test-site]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - uses: actions/download-artifact@v4
        with:
          name: built
          path: _build
      - run: make ${{ matrix.targets }}
      - if: contains(matrix.targets, 'test-pdf')
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      REQUIRE_BROWSER: ""
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: python -m pip install -r requirements-dev.txt
      - run: python -m pytest -n auto --ignore tests/book --ignore tests/assignments

  publish:
    if: github.event_name == 'push'
    needs: [check, built]
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
