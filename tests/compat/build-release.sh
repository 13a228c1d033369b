#!/bin/sh
# build-release.sh COMMIT FOLDER builds a release from the history, unless FOLDER has it already.
#
#   bin/, lib/, include/  the release as installed, with its examples and compat-client in bin/
#   static/               its dgramctl, examples and compat-client, linked with its static libraries
#   tests/                those of its own system tests that are named below
set -eu

commit=$1 folder=$2
compat=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)

# Each asserts only what COMPATIBILITY in dgram(7) promises, and takes a few seconds at most.
system_tests='access batches calls console cork descriptors giving holders locks names notices
	rendezvous room senders waiting withdrawal'

# These assert a wrong result that has been corrected since: that a line is lost.
corrected_tests='a_console_that_cannot_write_leaves_the_rest_queued'

install_release() {
	git -C "$compat/../.." archive --prefix source/ "$commit" | tar -x
	meson setup build source --prefix "$folder" --libdir lib --buildtype plain \
		-Dwarning_level=0 -Dtests=disabled -Dman=disabled -Dnats=enabled -Dsqlite=enabled
	meson install -C build
	find build/examples -maxdepth 1 -type f -perm -u+x -exec ln -sr {} bin \;
	ln -sr source/examples/wire_client.py bin
}

# Repeats meson's command to link each program, with NAME.a in place of NAME.so.1.0.0.
link_statically() (
	cd build
	for program in dgramctl/dgramctl examples/*; do
		[ -f "$program" ] || continue
		ninja -t commands "$program" | tail -n 1 |
			sed -E "s|\.so(\.[0-9]+){3}|.a|g; s|-o $program |-o ../static/${program#*/} |" |
			sh -e
	done
)

build_client() {
	set -- -ldgram-cap -ldgram -lssextagent
	cc -D_GNU_SOURCE -Iinclude -c "$compat/client.c"
	cc -o bin/compat-client client.o -Llib -Wl,-rpath,"$folder/lib" "$@"
	cc -o static/compat-client client.o -Llib -Wl,-Bstatic "$@" -Wl,-Bdynamic -pthread
}

build_tests() {
	mkdir rig
	cp "$compat/released-paths.h" tests/paths.h
	set -- -w -D_GNU_SOURCE -I"$folder" -I"$folder/include" -I"$folder/source"
	(cd rig && cc "$@" -c ../source/tests/rig/*.c)
	for name in $corrected_tests; do
		grep -rl "^TEST($name" source/tests/system | xargs sed -i "/^TEST($name/,/^}/d"
	done
	for name in $system_tests; do
		# grep fails the build if the release has no such test.
		find source/tests/system -name "$name.c" -printf "%p -o tests/$name\n" | grep .
	done >test-list
	xargs -a test-list -L 1 -P "$(nproc)" cc "$@" rig/*.o -Llib \
		-Wl,-rpath,"$folder/lib",--no-as-needed -ldgram -lcmocka -pthread
}

recipe="$commit $folder $(cat "$0" "$compat/client.c" "$compat/released-paths.h" | cksum)"
[ "$(cat "$folder/recipe" 2>/dev/null)" != "$recipe" ] || exit 0

echo "building $commit in $folder" >&2
rm -rf "$folder"
mkdir -p "$folder/static" "$folder/tests"
cd "$folder"
trap '[ -f recipe ] || cat build.log >&2' EXIT
{
	install_release
	link_statically
	build_client
	build_tests
} </dev/null >build.log 2>&1
echo "$recipe" >recipe
