# shellcheck shell=sh
# The compilers for musl and for 32-bit ARM. Each platform has a folder, whose prefix/ holds the
# headers and libraries that the compiler does not bring.

source=$(cd "$(dirname "$0")/../.." && pwd)
arm_triplet=arm-linux-gnueabihf

# musl-gcc must see the kernel's headers and uthash, but no header of glibc.
musl_toolchain() {
	compiler=musl-gcc
	mkdir -p "$1/prefix/include"
	ln -sf /usr/include/linux /usr/include/asm-generic /usr/include/uthash.h \
		"/usr/include/$(gcc -print-multiarch)/asm" "$1/prefix/include"
	machine_file "$1"
	machine="--native-file=$1/machine.ini"
}

arm_toolchain() {
	compiler=$arm_triplet-gcc
	machine_file "$1"
	cat >>"$1/machine.ini" <<-EOF
		[host_machine]
		system = 'linux'
		cpu_family = 'arm'
		cpu = 'armv7l'
		endian = 'little'
	EOF
	machine="--cross-file=$1/machine.ini"
}

machine_file() {
	mkdir -p "$1"
	cat >"$1/machine.ini" <<-EOF
		[binaries]
		c = '$compiler'
		pkgconfig = 'pkg-config'
		[properties]
		pkg_config_libdir = '$1/prefix/lib/pkgconfig'
		needs_exe_wrapper = false
		[built-in options]
		c_args = ['-isystem', '$1/prefix/include']
	EOF
}

# configure BUILD [OPTION...] uses the toolchain that was chosen last.
configure() {
	[ -f "$1/build.ninja" ] || (cd "$source" && meson setup "$machine" -Dwerror=true "$@")
}
