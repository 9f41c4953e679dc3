# Tests each platform, and builds its wheel and its archive. A tag also gets a draft release with them.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-22.04 }
          - { name: linux-aarch64, runner: ubuntu-22.04-arm }
          - { name: macos-arm64, runner: macos-15 }
          - { name: macos-x86_64, runner: macos-15-intel }
          - { name: windows-x86_64, runner: windows-2022 }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    env:
      MACOSX_DEPLOYMENT_TARGET: "11.0"
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - name: Test
        run: cargo test --locked --workspace
      - name: Build the archive
        run: |
          cargo xtask dist --as-ipopt --prefix "target/cpre-${{ matrix.name }}"
          cp LICENSE README.md "target/cpre-${{ matrix.name }}"
          # The archive may be unpacked anywhere.
          perl -pi -e 's|^prefix=.*|prefix=\x24{pcfiledir}/../..|' target/cpre-${{ matrix.name }}/lib/pkgconfig/*.pc
          "target/cpre-${{ matrix.name }}/bin/cpre" solve testdata/tanks.nl
          mkdir dist
          tar -C target -czf "dist/cpre-${{ matrix.name }}.tar.gz" "cpre-${{ matrix.name }}"
      - name: Build and test the wheel
        uses: pypa/cibuildwheel@v3.1.4
        with:
          output-dir: dist
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist

  publish:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
