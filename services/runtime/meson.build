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
