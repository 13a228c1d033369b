# All but main(), for the tests too.
names_engine = declare_dependency(
  link_with: static_library(
    'names-engine',
    'engine.c',
    'index.c',
    'owners.c',
    'registry.c',
    'reply_cache.c',
    'request.c',
    'settings.c',
    'tree.c',
    'waiters.c',
    sqlite.found() ? 'store.c' : 'store_absent.c',
    dependencies: [database, accounts],
  ),
  dependencies: [database, accounts],
)

dgram_names = executable(
  'dgram-names',
  'main.c',
  'page.c',
  dependencies: [names_engine, service],
  install: true,
  install_rpath: library_rpath,
)
