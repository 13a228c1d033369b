#!/bin/sh
# abi.sh check BUILD     fails if a program built against the recorded interface could break
# abi.sh record BUILD    records the interface, after something has been added to it
#
# abigail follows functions and the types that they reach. Flags and limits reach a program as bare
# numbers, so their values are kept beside that. BUILD needs debugging information.
set -eu

action=$1 build=$(readlink -f "$2")
cd "$(dirname "$0")/../.."
records=tests/abi/$(uname -m)
libraries='libdgram/libdgram.so libdgram-cap/libdgram-cap.so agents/libssextagent/libssextagent.so'
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Prints the name and value of each enumerator and numeric macro in the public headers.
constants() {
	for header in include/*.h include/dgram/*.h; do
		echo "#include <${header#include/}>"
	done >"$scratch/all.h"
	{
		echo '#include <stdio.h>'
		echo '#include "all.h"'
		echo 'int main(void) {'
		{
			cc -Iinclude -E "$scratch/all.h" | grep -oE '\b(DGRAM|EXTAG)_[A-Z0-9_]+'
			cc -Iinclude -E -dM "$scratch/all.h" |
				awk '$2 ~ /^(DGRAM|EXTAG|SSEX)[A-Z0-9_]*$/ && NF > 2 && $3 !~ /^"/ { print $2 }'
		} | LC_ALL=C sort -u | sed 's/.*/printf("& %lld\\n", (long long)(&));/'
		echo '}'
	} >"$scratch/constants.c"
	cc -Iinclude -o "$scratch/constants" "$scratch/constants.c"
	"$scratch/constants"
}

describe() {
	abidw --headers-dir include --drop-private-types --drop-undefined-syms --no-corpus-path \
		--no-comp-dir-path --no-show-locs --no-elf-needed --type-id-style hash "$build/$1"
}

record() {
	mkdir -p "$records"
	constants >tests/abi/constants
	for library in $libraries; do
		describe "$library" >"$records/${library##*/}.abi"
	done
}

check() {
	constants >"$scratch/now"
	if grep -vxFf "$scratch/now" tests/abi/constants >"$scratch/changed"; then
		sed 's/^/changed or gone: /' "$scratch/changed"
		return 1
	fi
	if [ ! -d "$records" ]; then
		echo "no interface is recorded for $(uname -m), so only the constants were checked"
		return
	fi
	for library in $libraries; do
		describe "$library" >"$scratch/now.abi"
		abidiff --no-added-syms --suppressions tests/abi/opaque \
			"$records/${library##*/}.abi" "$scratch/now.abi"
	done
}

case $action in
check | record) "$action" ;;
*)
	echo "usage: $0 check|record BUILD" >&2
	exit 2
	;;
esac
