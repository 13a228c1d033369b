fs_settings = declare_dependency(sources: files('settings.c'), dependencies: program_util)

dgram_fs = executable(
  'dgram-fs',
  'process_loops.c',
  'main.c',
  dependencies: [accounts, fs_settings, libdgram_cap_dep, service],
  install: true,
  install_rpath: library_rpath,
)
