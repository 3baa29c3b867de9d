name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # Debian, whose Chromium .ci/run installs
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - name: Add Python 3.13
        run: |
          pip install uv
          uv python install 3.13
          ln -s "$(uv python find 3.13)" /usr/local/bin/python3.13
      - run: .ci/run
