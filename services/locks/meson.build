# All that does no I/O, for the tests and fuzzers too.
lock_table = declare_dependency(
  link_with: static_library(
    'lock-table',
    'locks.c',
    'request.c',
    'state_format.c',
    'turn.c',
    dependencies: accounts,
  ),
  dependencies: accounts,
)

dgram_locks = executable(
  'dgram-locks',
  'main.c',
  'store.c',
  dependencies: [lock_table, service],
  install: true,
  install_rpath: library_rpath,
)
