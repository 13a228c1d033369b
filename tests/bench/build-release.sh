#!/bin/sh
# build-release.sh FOLDER builds the broker and the library of 1.0 from the git history, for
# contenders/release.c, unless FOLDER has them. The build in tests/compat is not optimised.
set -eu

root=$(CDPATH='' cd -- "$(dirname -- "$0")/../.." && pwd)
folder=$1
commit=$(awk '$1 == "1.0.0" { print $2 }' "$root/tests/compat/releases")

[ ! -x "$folder/dgramd-1.0" ] || exit 0
if ! git -C "$root" cat-file -e "$commit^{commit}" 2>/dev/null; then
	echo "skipped: dgram-1.0, because this tree's git history has no commit $commit"
	exit 0
fi

rm -rf "$folder"
mkdir -p "$folder"
cd "$folder"
git -C "$root" archive --prefix source/ "$commit" | tar -x
meson setup build source -Dtests=disabled -Dman=disabled
ninja -C build broker/dgramd libdgram/libdgram.so.1.0.0
ln -s build/libdgram/libdgram.so.1.0.0 libdgram-1.0.so
ln -s build/broker/dgramd dgramd-1.0
