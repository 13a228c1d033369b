soak_audit = declare_dependency(sources: files('audit.c'))

dgram_soak = executable(
  'dgram-soak',
  '../rig/random.c',
  'cast.c',
  'main.c',
  'workers.c',
  dependencies: [soak_audit, stage],
  build_by_default: false,
)
