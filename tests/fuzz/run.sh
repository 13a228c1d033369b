#!/bin/sh
# run.sh BUILD [SECONDS] [TARGET...] fuzzes the targets of an instrumented build, one at a time.
#
# What a target has learnt, its log, and any input that broke it stay in BUILD/fuzzing/TARGET.
set -eu

programs=$1/tests/fuzz results=$1/fuzzing
shift
seconds=300
case ${1:-} in
'' | *[!0-9]*) ;;
*)
	seconds=$1
	shift
	;;
esac

all=$(find "$programs" -maxdepth 1 -type f -name 'fuzz-*' | sed 's|.*/fuzz-||' | sort | xargs)
# shellcheck disable=SC2086 # The list is split into words.
[ $# -gt 0 ] || set -- $all
for target; do
	[ -f "$programs/fuzz-$target" ] && continue
	echo "there is no fuzz target '$target'; choose from: $all" >&2
	exit 2
done

# Some targets sync files, which is quick only in memory.
TMPDIR=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d)
trap 'rm -rf "$TMPDIR"' EXIT
trap 'exit 130' HUP INT TERM
export TMPDIR UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1

# Sanitizers before clang 18 crash at random where the kernel randomises 32 address bits.
steady=
! setarch -R true 2>/dev/null || steady='setarch -R'

status=0
for target; do
	folder=$results/$target
	mkdir -p "$folder/corpus"
	echo "fuzzing $target for $seconds s; the log is $folder/log" >&2
	# With thousands of edges, the entropic schedule takes far more time than the target.
	if $steady "$programs/fuzz-$target" -max_total_time="$seconds" -timeout=20 -max_len=1024 \
		-len_control=0 -entropic=0 -close_fd_mask=3 -artifact_prefix="$folder/" "$folder/corpus" \
		2>"$folder/log"; then
		awk -v target="$target" '$2 == "DONE" {
			printf "%s: clean after %s inputs, which reached %s edges\n", target, substr($1, 2), $4
		}' "$folder/log"
	else
		status=1
		grep -v '^#[0-9]' "$folder/log" | tail -n 60 >&2
		echo "$target: FAILED; to see it again: $programs/fuzz-$target" \
			"$(sed -n 's/.*Test unit written to //p' "$folder/log")"
	fi
done
exit $status
