#!/bin/sh
# Builds the tree as a user would, installs it under a private prefix, and uses only what is there.
set -eu

source=$(cd "$(dirname "$0")/../../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
cd "$work"

prefix=$work/prefix
library=$prefix/lib/libdgram.so
export PKG_CONFIG_PATH="$prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
unset DESTDIR LD_LIBRARY_PATH

# same WHAT FOUND EXPECTED
same() {
	[ "$2" != "$3" ] || return 0
	printf 'wrong %s:\n%s\nexpected:\n%s\n' "$1" "$2" "$3" >&2
	exit 1
}

# compile COMPILER ARG... adds what pkg-config says.
compile() {
	# shellcheck disable=SC2046 # Its answer is split into flags.
	"$@" -Wall -Wextra -Wpedantic -Werror $(pkg-config --cflags dgram)
}

# dynamic_entries FILE TAG
dynamic_entries() {
	objdump -p "$1" | awk -v tag="$2" '$1 == tag { print $2 }'
}

defined_names() {
	nm --extern-only --defined-only "$@" |
		awk 'NF == 3 && $2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort
}

console_shows() {
	PATH=/usr/bin:/bin "$prefix/bin/dgramctl" session -- "$@"
}

it_installs_under_the_prefix() {
	# The flags only save time. They come after those of the build type.
	CFLAGS='-O0 -g0' meson setup --prefix "$prefix" --libdir lib -Dtests=disabled build "$source"
	meson install -C build
	same 'files elsewhere' "$(grep -v -e '^#' -e "^$prefix" build/meson-logs/install-log.txt)" ''
}

the_default_build_is_optimised() {
	meson configure build | grep -E '^ *optimization +[23s] '
}

each_header_compiles_alone_as_c_and_cpp() {
	for header in $(cd "$prefix/include" && find . -name '*.h'); do
		printf '#include <%s>\n' "$header" "$header" >alone.c
		for standard in c89 c99 c++98 c++11 c++20; do
			compile cc -std=$standard -x "${standard%??}" -fsyntax-only alone.c
		done
	done
}

the_library_has_a_soname_and_needs_only_libc() {
	soname=$(dynamic_entries "$library" SONAME)
	same soname "${soname%.[0-9]}" libdgram.so
	test -f "$prefix/lib/$soname"
	# Thread-local variables bring in the loader, which is part of libc.
	same dependencies "$(dynamic_entries "$library" NEEDED | grep -v '^ld' | cut -d. -f1)" libc
}

both_libraries_export_just_what_the_headers_declare() {
	declared=$(find "$prefix/include" -name '*.h' -exec \
		sed -n '/^static/d; /^typedef/d; s/^[a-z][^(]*[ *]\(dgram_[a-z0-9_]*\)(.*/\1/p' {} + |
		sort)
	same 'shared exports' "$(defined_names --dynamic "$prefix"/lib/libdgram*.so)" "$declared"
	same 'static exports' "$(defined_names "$prefix"/lib/libdgram*.a)" "$declared"
}

# shellcheck disable=SC2046 # Here too.
a_program_links_with_the_capability_library_and_reads_a_grant() {
	same soname "$(dynamic_entries "$prefix/lib/libdgram-cap.so" SONAME)" libdgram-cap.so.1
	reader=$source/examples/confined-reader.c
	compile cc "$reader" -o shared $(pkg-config --libs dgram-cap)
	compile cc "$reader" -o static -Wl,-Bstatic $(pkg-config --static --libs dgram-cap) -Wl,-Bdynamic
	echo granted >file
	for program in shared static; do
		same "output of $program" \
			"$("$prefix/bin/dgram-grant" --unconfined . -- "./$program" file absent | head -n 1)" granted
	done
}

# shellcheck disable=SC2046 # Here too.
the_agent_library_stands_alone() {
	shared=$prefix/lib/libssextagent.so
	declared=$(sed -n 's/^[A-Za-z]* \(ssexact_[a-z]*\)(.*/\1/p' "$prefix/include/ssextagent.h" | sort)
	same soname "$(dynamic_entries "$shared" SONAME)" libssextagent.so.1
	same dependencies "$(dynamic_entries "$shared" NEEDED | cut -d. -f1)" libc
	same 'shared exports' "$(defined_names --dynamic "$shared")" "$declared"
	same 'static exports' "$(defined_names "$prefix/lib/libssextagent.a")" "$declared"
	sed -n '/^# EXAMPLE/,/^}/p' "$source/man/ssextagent.3.scd" | tail -n +4 >agent.c
	compile cc agent.c -o agent $(pkg-config --cflags --libs ssextagent)
	ldd agent | grep -F "$shared"
	"$prefix/bin/dgram-fileserver" --version
}

# shellcheck disable=SC2046 # Here too.
a_classic_program_links_and_reaches_the_console() {
	hello=$source/examples/hello.c
	compile cc "$hello" -o shared $(pkg-config --libs dgram)
	compile c++ -x c++ "$hello" -o cpp $(pkg-config --libs dgram)
	compile cc "$hello" -o static -Wl,-Bstatic $(pkg-config --static --libs dgram) -Wl,-Bdynamic
	same 'use of the shared library' "$(dynamic_entries shared NEEDED | grep -c dgram)" 1
	same 'use of the shared library' "$(dynamic_entries static NEEDED | grep -c dgram)" 0
	rm -rf build
	for program in shared cpp static; do
		same "output of $program" "$(console_shows "./$program")" 'Hello, world!'
	done
}

the_manual_renders_without_warnings_or_stray_marks() {
	for page in "$prefix"/share/man/man*/*; do
		[ ! -L "$page" ] || continue
		groff -t -man -ww -Tascii -P-cbou -rLL=78n "$page" >page.txt 2>complaints
		same "rendering of $page" "$(cat complaints; grep -E '_[A-Za-z]+_([ ,.]|$)|T[{}]' page.txt)" ''
	done
}

a_parent_project_gets_the_libraries_and_nothing_else() {
	mkdir -p parent/subprojects
	ln -s "$source" parent/subprojects/dgram
	cp "$source/examples/hello.c" "$source/examples/confined-reader.c" agent.c parent
	cat >parent/meson.build <<-EOF
		project('parent', 'c', default_options: ['c_std=gnu99', 'buildtype=plain'])
		$(sed -n '/fallback:/p' "$source/man/dgram.7.scd")
		executable('hello', 'hello.c', dependencies: bus)
		executable('confined-reader', 'confined-reader.c', dependencies: capabilities)
		executable('agent', 'agent.c', dependencies: agents)
	EOF
	PKG_CONFIG_PATH='' PKG_CONFIG_LIBDIR=/nonexistent meson setup parent/build parent
	ninja -C parent/build hello confined-reader agent
	same tests "$(meson introspect --tests parent/build)" '[]'
	same programs "$(meson introspect --installed parent/build | grep -c /bin/)" 0
	same output "$(console_shows parent/build/hello)" 'Hello, world!'
}

for check in \
	it_installs_under_the_prefix \
	the_default_build_is_optimised \
	each_header_compiles_alone_as_c_and_cpp \
	the_library_has_a_soname_and_needs_only_libc \
	both_libraries_export_just_what_the_headers_declare \
	a_program_links_with_the_capability_library_and_reads_a_grant \
	the_agent_library_stands_alone \
	a_classic_program_links_and_reaches_the_console \
	the_manual_renders_without_warnings_or_stray_marks \
	a_parent_project_gets_the_libraries_and_nothing_else; do
	echo "[ RUN      ] $check"
	$check
	echo "[       OK ] $check"
done
