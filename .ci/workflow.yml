# For GitHub Actions: copy this file to .github/workflows/. It tests the project and builds its bundle on each system.
name: Test and bundle

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test-and-bundle:
    strategy:
      fail-fast: false
      matrix:
        # A bundle needs a glibc as new as that of the machine that built it, so Linux is the oldest on offer.
        system: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python run.py test
      - run: python run.py bundle
      - name: Pack the bundle, since an artifact keeps neither links nor the right to run
        run: tar -czf "quatdeblur-$RUNNER_OS.tar.gz" -C dist .
      - uses: actions/upload-artifact@v4
        with:
          name: quatdeblur-${{ runner.os }}
          path: quatdeblur-*.tar.gz
