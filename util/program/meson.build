# What the programs share, and the library must not have.
program_util = declare_dependency(
  link_with: static_library(
    'program-util',
    util_sources,
    process_sources,
    'access.c',
    'config.c',
    'endpoint.c',
    'file.c',
    'io.c',
    'log.c',
    'option_file.c',
    'options.c',
    'parse.c',
    'secret.c',
    'systemd.c',
    'text.c',
    c_args: libsystemd.found() ? ['-DHAVE_LIBSYSTEMD'] : [],
    dependencies: [libevent, libsystemd, threads, meson.get_compiler('c').find_library('rt')],
    include_directories: includes,
  ),
  include_directories: includes,
)
