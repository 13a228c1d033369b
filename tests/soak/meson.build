soak_audit = declare_dependency(sources: files('audit.c'))

dgram_soak = executable(
  'dgram-soak',
  '../rig/random.c',
  'main.c',
  'pool.c',
  'workers.c',
  dependencies: [soak_audit, testbed],
  build_by_default: false,
)
