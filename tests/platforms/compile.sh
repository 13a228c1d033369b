#!/bin/sh
# Usage: compile.sh FOLDER
#
# Compiles the libraries with musl and for 32-bit ARM, with warnings as errors. time_t has 64 bits
# in this ARM build, as since Debian 13, and 32 bits in that of run.sh.
set -eu

# shellcheck source=tests/platforms/toolchains.sh
. "$(dirname "$0")/toolchains.sh"
mkdir -p "$1"
folder=$(cd "$1" && pwd)

musl_toolchain "$folder/musl"
configure "$folder/musl/build" -Dparts=libraries
ninja -C "$folder/musl/build"

arm_toolchain "$folder/arm"
configure "$folder/arm/build" -Dparts=libraries -Dc_args=-D_TIME_BITS=64
ninja -C "$folder/arm/build"
