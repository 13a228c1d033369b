#!/bin/sh
# Usage: render.sh SCDOC <PAGE.scd >PAGE
#
# Runs scdoc, and keeps man(1) from breaking the names and paths that a reader may want to copy.
set -eu

page=$("$1")

# This first line tells man(1) that there may be tables.
printf '%s\n' "'\\\" t"

# .TH undoes scdoc's requests not to hyphenate or justify. A cell of one word needs no text block,
# which is what lets tbl wrap it. The first line of space after a table is taken by its box, and its
# tab stops would stay in force for the examples that follow.
printf '%s\n' "$page" | sed -z \
	-e 's/\n\.TH [^\n]*/&\n.nr HY 0\n.nh\n.ds AD l\n.ad l/' \
	-e 's/T{\n\([^ \n]*\)\nT}/\\\&\1/g' \
	-e 's/\n\.TE\n/&.DT\n.sp 1\n/g'
