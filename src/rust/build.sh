#!/bin/sh
# Builds the Rust library for src/Makevars: sh rust/build.sh OUTPUT [TARGET]
# Set DYNLA_TARGET_DIR to keep Cargo's build cache between installations.
set -e
output=$1
target=$2
build=${DYNLA_TARGET_DIR:-rust/target}
PATH=$PATH:$HOME/.cargo/bin
[ -z "$target" ] || PATH=$PATH:$(cygpath -u "$USERPROFILE")/.cargo/bin
set -- --release --locked --jobs "${CARGO_BUILD_JOBS:-2}" --package dynla --manifest-path rust/Cargo.toml
# Rust has had AVX-512 since 1.89.
[ "$(rustc --version | cut -d. -f2)" -ge 89 ] || set -- "$@" --no-default-features
trap 'rm -rf rust/target rust/vendor' EXIT

# A release carries its crates, and neither downloads nor writes to the user's Cargo home.
if [ -f rust/vendor.tar.xz ]; then
  "$R_HOME/bin/Rscript" --vanilla -e 'utils::untar("rust/vendor.tar.xz", exdir = "rust", tar = "internal")'
  export CARGO_HOME=rust/vendor/.cargo
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendor"' --config 'source.vendor.directory="rust/vendor"'
fi

# Rust's GNU target on Windows links to libgcc_eh, which Rtools does not have or need.
if [ "$target" = x86_64-pc-windows-gnu ]; then
  mkdir -p rust/target/stub
  : >rust/target/stub/libgcc_eh.a
  export LIBRARY_PATH="$LIBRARY_PATH;$(cygpath -am rust/target/stub)"
fi

cargo --version
rustc --version
echo cargo build "$@"
cargo build "$@" --target-dir "$build" ${target:+--target "$target"}
cp "$build/$target/release/libdynla.a" "$output"
