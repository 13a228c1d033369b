# Each peer is built if its client library is there. contenders/absent.c stands in for the rest.
peers = {
  'dbus': libsystemd,
  'mosquitto': dependency('libmosquitto', version: '>= 2.0', required: false),
  'nats': nats,
  'redis': dependency('hiredis', required: false),
  'zeromq': dependency('libzmq', required: false),
}
peer_sources = []
peer_libraries = []
foreach name, library : peers
  if library.found()
    peer_sources += 'contenders' / name + '.c'
    peer_libraries += library.as_system()
  endif
endforeach
if nats.found()
  peer_sources += 'contenders/link.c'
endif

dgram_bench = executable(
  'dgram-bench',
  'bulk.c',
  'chart.c',
  'contenders/absent.c',
  'contenders/dbus-launch.c',
  'contenders/dgram.c',
  'contenders/direct.c',
  'contenders/packets.c',
  'contenders/peer.c',
  'contenders/relay.c',
  'footprint.c',
  'main.c',
  'race.c',
  'report.c',
  'series.c',
  'services.c',
  'sized.c',
  'stream.c',
  'targets.c',
  'topics.c',
  'trips.c',
  peer_sources,
  dependencies: [testbed, libevent, threads, peer_libraries, cc.find_library('m', required: false)],
  build_by_default: false,
)
