nats = dependency('libnats', version: '>= 3.4', required: get_option('nats'))

# What needs no NATS, for the tests too.
link_logic = declare_dependency(
  link_with: static_library(
    'link-logic',
    'link_signal.c',
    'presence.c',
    'settings.c',
    dependencies: program_util,
  ),
  dependencies: program_util,
)

if nats.found()
  dgram_link = executable(
    'dgram-link',
    'forwarder.c',
    'nats_options.c',
    'jetstream.c',
    'main.c',
    'supervisor.c',
    'broker_conn.c',
    dependencies: [link_logic, nats, service, threads],
    install: true,
    install_rpath: library_rpath,
  )
endif
