# What the programs share, and the library must not have.
support = declare_dependency(
  link_with: static_library(
    'support',
    base_sources,
    'io.c',
    'log.c',
    'options.c',
    'parse.c',
    'text.c',
    include_directories: includes,
  ),
  include_directories: includes,
)
