dgram_grant = executable(
  'dgram-grant',
  'filter.c',
  'sandbox_init.c',
  'main.c',
  'sandbox.c',
  dependencies: [libdgram_cap_dep, program_util],
  install: true,
  install_rpath: library_rpath,
)
