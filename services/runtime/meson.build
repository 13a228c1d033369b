service_needs = [libdgram_dep, libevent, program_util]
service = declare_dependency(
  link_with: static_library('service', 'service.c', dependencies: service_needs),
  dependencies: service_needs,
)
