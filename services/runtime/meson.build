service_needs = [libdgram_dep, libevent, program_util]
service = declare_dependency(
  link_with: static_library('service', 'service.c', dependencies: service_needs),
  dependencies: service_needs,
)

# Apart from the main loop, so that a service's logic links without libdgram and libevent.
accounts = declare_dependency(
  link_with: static_library('accounts', 'account.c', dependencies: program_util),
  dependencies: program_util,
)

sqlite = dependency('sqlite3', version: '>= 3.36', required: get_option('sqlite'))
database = sqlite
if sqlite.found()
  database = declare_dependency(
    link_with: static_library('database', 'database.c', dependencies: [sqlite, program_util]),
    dependencies: [sqlite, program_util],
  )
endif
