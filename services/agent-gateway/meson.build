# All but main(), for the tests too.
gateway_needs = [libdgram_dep, libevent, accounts]
gateway = declare_dependency(
  link_with: static_library(
    'gateway',
    'packet_mode.c',
    'handshake.c',
    'interface.c',
    'acceptor.c',
    'packet_buffer.c',
    'agent_conn.c',
    'client_watch.c',
    'datagram_mode.c',
    'request.c',
    'settings.c',
    dependencies: gateway_needs,
  ),
  dependencies: gateway_needs,
)

dgram_agents = executable(
  'dgram-agents',
  'main.c',
  dependencies: [gateway, service],
  install: true,
  install_rpath: library_rpath,
)
