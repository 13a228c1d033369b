soak_audit = declare_dependency(sources: files('audit.c', 'payload.c'))

dgram_soak = executable(
  'dgram-soak',
  '../rig/random.c',
  'broker.c',
  'calls.c',
  'jobs.c',
  'main.c',
  'pool.c',
  'strikes.c',
  'verdict.c',
  'workers.c',
  dependencies: [soak_audit, testbed],
  build_by_default: false,
)
