#!/bin/sh
# run.sh BUILD tests the programs in BUILD against each release. See dgram-testing(7).
set -eu

compat=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
root=${compat%/tests/compat}
build=$(CDPATH='' cd -- "$1" && pwd)
logs=$build/meson-logs/compat

# Prints why a commit cannot be built here, or nothing.
obstacle() {
	if [ ! -e "$root/.git" ]; then
		echo "this tree has no git history"
	elif ! shallow=$(git -C "$root" rev-parse --is-shallow-repository 2>&1); then
		echo "git cannot read the history: $shallow"
	elif git -C "$root" cat-file -e "$1^{commit}" 2>/dev/null; then
		return
	elif [ "$shallow" = true ]; then
		echo "this clone is shallow; run 'git fetch --unshallow'"
	else
		echo "the history has no commit $1"
	fi
}

# Prints a string that the build's tests/paths.h defines.
build_path() {
	sed -n "s/^#define $1 \"\(.*\)\"$/\1/p" "$build/tests/paths.h"
}

# run_programs LABEL PROGRAM... runs test programs side by side, and shows the log of a failure.
# Each leaves a .tally file: one line, like those of meson's log that tally.awk counts.
run_programs() {
	label=$1
	shift
	# shellcheck disable=SC2016 # The inner shell expands these.
	printf '%s\0' "$@" | xargs -0 -n 1 -P $(($(nproc) * 3)) sh -c '
		name=$2:${3##*/} result=OK
		"$3" </dev/null >"$1/$name.log" 2>&1 || result=FAIL
		[ $result = OK ] || cat "$1/$name.log"
		printf "%-52s %s\n" "$name" $result
		tr "\n" "\\\\" <"$1/$name.log" >"$1/$name.tally"
		echo "\"result\": \"$result\"" >>"$1/$name.tally"
	' sh "$logs" "$label"
}

test_release() (
	version=$1
	export COMPAT_BUILD="$build" COMPAT_RELEASE="$root/build-compat/$version"
	export PATH="$build/tests/compat:$PATH"
	unset LD_LIBRARY_PATH
	flock "$compat/releases" "$compat/build-release.sh" "$2" "$COMPAT_RELEASE"
	run_programs "$version" "$build"/tests/compat/crash "$build"/tests/compat/mixed \
		"$build"/tests/compat/sites "$build"/tests/compat/upgrade

	set --
	for file in "$COMPAT_RELEASE"/tests/*; do
		[ ! -x "$file" ] || set -- "$@" "$file"
	done
	COMPAT_PROGRAM_PATH=$(build_path PROGRAM_PATH)
	COMPAT_PROGRAM_FILES=$(build_path PROGRAM_FILES)
	export COMPAT_PROGRAM_PATH COMPAT_PROGRAM_FILES
	run_programs "$version:released-library-on-todays-bus" "$@"

	COMPAT_PROGRAM_PATH=$COMPAT_RELEASE/bin COMPAT_PROGRAM_FILES="$COMPAT_RELEASE/bin/*"
	export LD_LIBRARY_PATH="$build/libdgram"
	run_programs "$version:todays-library-on-released-bus" "$@"
)

rm -rf "$logs"
mkdir -p "$logs"
while read -r version commit; do
	case $version in '' | '#'*) continue ;; esac
	reason=$(obstacle "$commit")
	if [ -n "$reason" ]; then
		echo "skipped: release $version, because $reason"
		echo '"result": "SKIP"' >"$logs/$version.tally"
	else
		test_release "$version" "$commit" </dev/null
	fi
done <"$compat/releases"
awk -f "$root/tests/tally.awk" "$logs"/*.tally
! grep -q '"result": "FAIL"' "$logs"/*.tally
