# The core does no I/O, so the unit tests and fuzzers link it and drive it directly.
broker_core = declare_dependency(
  link_with: static_library(
    'broker-core',
    'core/answers.c',
    'core/bench.c',
    'core/bus.c',
    'core/call.c',
    'core/cargo.c',
    'core/counters.c',
    'core/datagram.c',
    'core/dispatch.c',
    'core/flow.c',
    'core/gift.c',
    'core/holding.c',
    'core/invitation.c',
    'core/link.c',
    'core/listing.c',
    'core/meeting.c',
    'core/monitor.c',
    'core/party.c',
    'core/peer.c',
    'core/permit.c',
    'core/policy.c',
    'core/port.c',
    'core/queue.c',
    'core/reply.c',
    'core/reply_port.c',
    'core/route.c',
    'core/site.c',
    'core/snapshot.c',
    'core/stream.c',
    'core/timer.c',
    'core/unique.c',
    'core/user.c',
    'core/watch.c',
    'settings.c',
    dependencies: program_util,
  ),
  dependencies: program_util,
)

# All the rest but main(), for the roster's fuzzer too.
broker_server = declare_dependency(
  link_with: static_library(
    'broker-server',
    'absentee.c',
    'client.c',
    'demand.c',
    'greeting.c',
    'handover.c',
    'listener.c',
    'roster.c',
    'server.c',
    'store.c',
    dependencies: [broker_core, libevent],
  ),
  dependencies: [broker_core, libevent],
)

dgramd = executable('dgramd', 'main.c', dependencies: broker_server, install: true)

dgram_generator = executable(
  'dgram-generator',
  'generator.c',
  dependencies: broker_core,
  install: libsystemd.found(),
  install_dir: get_option('systemddir') / 'system-generators',
)
