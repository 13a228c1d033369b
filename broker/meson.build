# The core does no I/O, so the unit tests and fuzzers link it and drive it directly.
broker_core = declare_dependency(
  link_with: static_library(
    'broker-core',
    'core/bus.c',
    'core/counters.c',
    'core/datagram.c',
    'core/peer.c',
    'core/policy.c',
    'core/port.c',
    'core/queue.c',
    'core/timer.c',
    'core/unique.c',
    'core/user.c',
    'engine/dispatch.c',
    'engine/snapshot.c',
    'inspect/listing.c',
    'inspect/monitor.c',
    'inspect/watch.c',
    'messaging/answer_count.c',
    'messaging/binding.c',
    'messaging/call.c',
    'messaging/descriptors.c',
    'messaging/flow.c',
    'messaging/permission.c',
    'messaging/port_transfer.c',
    'messaging/reply.c',
    'messaging/reply_port.c',
    'rendezvous/match.c',
    'rendezvous/match_table.c',
    'rendezvous/rendezvous_op.c',
    'settings.c',
    'sites/link.c',
    'sites/reply_permit.c',
    'sites/route.c',
    'sites/site.c',
    'sites/stream.c',
    dependencies: program_util,
  ),
  dependencies: program_util,
)

# All the rest but main(), for the roster's fuzzer too.
broker_server = declare_dependency(
  link_with: static_library(
    'broker-server',
    'io/away_client.c',
    'io/client.c',
    'io/client_table.c',
    'io/demand.c',
    'io/fd_passing.c',
    'io/handshake.c',
    'io/listener.c',
    'io/server.c',
    'io/state_dir.c',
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
