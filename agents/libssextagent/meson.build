ssextagent_exports = meson.current_source_dir() / 'libssextagent.map'

libssextagent = both_libraries(
  'ssextagent',
  'ssextagent.c',
  include_directories: includes,
  link_args: '-Wl,--version-script=' + ssextagent_exports,
  link_depends: ssextagent_exports,
  version: '1.0.0',
  install: true,
)

libssextagent_dep = declare_dependency(
  link_with: libssextagent.get_shared_lib(),
  include_directories: public_includes,
)
meson.override_dependency('ssextagent', libssextagent_dep)

import('pkgconfig').generate(
  libssextagent,
  name: 'ssextagent',
  description: 'Join a dgram bus over TCP, as a SchemeStation external agent',
  libraries: rpath_flags,
)
