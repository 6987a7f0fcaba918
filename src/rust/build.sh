#!/bin/sh
# Builds libsmnrf.a, from src/.  Usage: sh rust/build.sh [Windows target]
#
# With rust/vendor.tar.xz, which releases have, it works offline and writes nothing outside src/.
# Set CARGO_TARGET_DIR to keep the compiled crates from one installation to the next.
set -e
triple=$1
scratch=rust/scratch
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch"
target=${CARGO_TARGET_DIR:-$scratch/target}
set -- --release --locked --jobs 2 --manifest-path rust/Cargo.toml --target-dir "$target"

if [ -f rust/vendor.tar.xz ]; then
  tar -xf rust/vendor.tar.xz -C "$scratch"
  CARGO_HOME=$(pwd)/$scratch/home
  export CARGO_HOME
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
    --config "source.vendored.directory=\"$scratch/vendor\""
fi

if [ -n "$triple" ]; then
  # rustc links build scripts against libgcc_eh, which Rtools lacks. An empty archive will do.
  printf '!<arch>\n' >"$scratch/libgcc_eh.a"
  LIBRARY_PATH="$LIBRARY_PATH;$(pwd -W 2>/dev/null || pwd)/$scratch"
  export LIBRARY_PATH
  set -- "$@" --target "$triple"
fi

cargo build "$@"
cp "$target/$triple/release/libsmnrf.a" libsmnrf.a
