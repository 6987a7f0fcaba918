# R CMD check and the core's tests on the three systems. This workflow has never run.
#
# R's check warns of a build that downloads crates, so it is given the release, which has them.
name: check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: tools/release
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: smnrf_*.tar.gz

  check:
    needs: release
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    env:
      NOT_CRAN: "true"
    steps:
      - uses: actions/checkout@v4
      - if: runner.os == 'Windows'
        run: rustup target add x86_64-pc-windows-gnu
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck
          needs: check
      - uses: actions/download-artifact@v4
        with:
          name: release
      - shell: Rscript {0}
        env:
          _R_CHECK_CRAN_INCOMING_: "false"
        run: |
          rcmdcheck::rcmdcheck(Sys.glob("smnrf_*.tar.gz"), args = c("--as-cran", "--no-manual"),
                               error_on = "warning")
      - run: cargo test --release --locked --manifest-path src/rust/Cargo.toml --package smnrf-core
