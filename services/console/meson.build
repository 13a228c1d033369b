dgram_console = executable(
  'dgram-console',
  'main.c',
  dependencies: service,
  install: true,
  install_rpath: library_rpath,
)
