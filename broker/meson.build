# The core does no I/O, so the unit tests and fuzzers link it and drive it directly.
broker_core = declare_dependency(
  link_with: static_library(
    'broker-core',
    'core/bus.c',
    'core/call.c',
    'core/counters.c',
    'core/dispatch.c',
    'core/flow.c',
    'core/holding.c',
    'core/listing.c',
    'core/monitor.c',
    'core/peer.c',
    'core/permit.c',
    'core/policy.c',
    'core/port.c',
    'core/queue.c',
    'core/reply.c',
    'core/reply_port.c',
    'core/snapshot.c',
    'core/timer.c',
    'core/user.c',
    'core/watch.c',
    'settings.c',
    dependencies: support,
  ),
  dependencies: support,
)

dgramd = executable(
  'dgramd',
  'absentee.c',
  'client.c',
  'demand.c',
  'greeting.c',
  'listener.c',
  'main.c',
  'roster.c',
  'server.c',
  'store.c',
  dependencies: [broker_core, libevent],
  install: true,
)

dgram_generator = executable(
  'dgram-generator',
  'generator.c',
  dependencies: broker_core,
  install: libsystemd.found(),
  install_dir: get_option('systemddir') / 'system-generators',
)
