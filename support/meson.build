# What the programs share, and the library must not have.
support = declare_dependency(
  link_with: static_library(
    'support',
    base_sources,
    'access.c',
    'child.c',
    'config.c',
    'endpoint.c',
    'file.c',
    'interrupter.c',
    'io.c',
    'log.c',
    'options.c',
    'parse.c',
    'secret.c',
    'systemd.c',
    'text.c',
    c_args: libsystemd.found() ? ['-DHAVE_LIBSYSTEMD'] : [],
    dependencies: [inih, libevent, libsystemd],
    include_directories: includes,
  ),
  include_directories: includes,
)
