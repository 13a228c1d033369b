dgram_grant = executable(
  'dgram-grant',
  '../../dgramctl/child.c',
  'filter.c',
  'keeper.c',
  'main.c',
  'program.c',
  'sandbox.c',
  dependencies: [libdgram_cap_dep, support],
  install: true,
  install_rpath: library_rpath,
)
