#!/bin/sh
# Install the compilers, emulators, prover and browser that the tests use, on Debian or Ubuntu.
# Any arguments go to `apt-get install`.
set -eu

packages="gcc libc6-dev clang libclang-rt-dev gcc-arm-none-eabi libnewlib-arm-none-eabi
qemu-system-arm gcc-avr avr-libc simavr chromium g++ cmake
make iproute2 frama-c-base why3 z3"

if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here. The tests need the equivalents of:" $packages >&2
    exit 0
fi
missing=""
for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing:$missing"
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" $missing >/dev/null
