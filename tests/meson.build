nats_server = find_program('nats-server', dirs: ['/usr/sbin'], required: false)
nats_server_path = nats_server.found() ? nats_server.full_path() : ''
with_sites = nats.found() and nats_server.found()

# These need no cmocka, and are built only when asked for.
subdir('stage')
subdir('bench')
subdir('soak')

cmocka = dependency('cmocka', version: '>= 1.1.5', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

# Each test program is one C file, listed with what it needs beyond the rig.
# Its folder is its suite. One with "threads" in its name is also in the suite "threaded".
tests = {
  'system/access': [],
  'system/agents-commands': [],
  'system/agents-datagrams': [],
  'system/agents-external': [],
  'system/agents-handshake': [],
  'system/agents-limits': [],
  'system/agents-packets': [],
  'system/agents-settings': [],
  'system/agents-threads': [],
  'system/arguments': [],
  'system/bad_frames': [],
  'system/batches': [],
  'system/bench': [],
  'system/calls': [],
  'system/cancel': [],
  'system/cap-escapes': [libdgram_cap_dep],
  'system/cap-files': [libdgram_cap_dep],
  'system/cap-frames': [libdgram_cap_dep],
  'system/cap-objects': [libdgram_cap_dep],
  'system/cap-protocol': [libdgram_cap_dep],
  'system/cap-violations': [libdgram_cap_dep],
  'system/caps': [],
  'system/completion': [],
  'system/connecting': [],
  'system/console': [],
  'system/cork': [],
  'system/deployment': [],
  'system/descriptors': [],
  'system/dgramctl-call': [],
  'system/dgramctl-inspect': [jansson],
  'system/dgramctl-lock': [jansson],
  'system/dgramctl-metrics': [],
  'system/dgramctl-monitor': [jansson],
  'system/dgramctl-name': [],
  'system/dgramctl-send': [],
  'system/dgramctl-session': [],
  'system/dgramctl-top': [jansson],
  'system/dgramctl-transfer': [],
  'system/edges': [],
  'system/examples': [],
  'system/fork': [],
  'system/fs': [libdgram_cap_dep],
  'system/full': [],
  'system/generator': [],
  'system/giving': [],
  'system/grant': [libdgram_cap_dep],
  'system/guest': [],
  'system/holders': [],
  'system/inspect': [],
  'system/later-versions': [],
  'system/lingering': [],
  'system/locks': [],
  'system/locks-classic': [],
  'system/locks-counter': [],
  'system/locks-restarts': [],
  'system/locks-state': [lock_table],
  'system/locks-threads': [],
  'system/manual-contents': [],
  'system/manual-limits': [broker_core],
  'system/name-task': [],
  'system/names': [],
  'system/notices': [],
  'system/pageless': [],
  'system/policy': [],
  'system/polling': [],
  'system/ports': [],
  'system/rendezvous': [],
  'system/restart': [],
  'system/room': [],
  'system/senders': [],
  'system/service': [service],
  'system/soak': [],
  'system/ssextagent': [libssextagent_dep],
  'system/state-directory': [],
  'system/stored': [lock_table],
  'system/streams': [],
  'system/threads': [],
  'system/traffic': [],
  'system/waiting': [],
  'system/wire-client': [],
  'system/withdrawal': [],
  'unit/audit': [soak_audit],
  'unit/chess': [chess_rules],
  'unit/core': [broker_core],
  'unit/credit': [broker_core],
  'unit/locks': [lock_table],
  'unit/name-task': [name_task],
  'unit/names-desk': [names_desk],
  'unit/options': [program_util],
  'unit/parse': [program_util],
  'unit/queue_model': [broker_core, readahead],
  'unit/runs': [broker_core],
  'unit/settings': [broker_core],
  'unit/snapshot': [broker_core],
  'unit/table': [program_util],
  'unit/text': [program_util],
  'unit/timer': [broker_core],
  'unit/unique': [broker_server],
}
if libsystemd.found()
  tests += {'system/systemd': [], 'system/units': [broker_core]}
endif
if sqlite.found()
  tests += {'system/names-stored': [sqlite], 'unit/names-store': [names_desk]}
else
  tests += {'system/names-unstored': []}
endif
if with_sites
  tests += {
    'system/agents-sites': [],
    'system/link': [],
    'system/link-cluster': [],
    'system/link-frozen': [],
    'system/link-outage': [],
    'system/link-restarts': [],
    'system/link-settings': [],
    'system/sites': [],
    'system/sites-rendezvous': [],
  }
elif nats.found()
  warning('there is no nats-server, so dgram-link will not be tested')
endif

# What the tests find in $PATH.
programs = [
  dgram_agents,
  dgram_bench,
  dgram_console,
  dgram_fs,
  dgram_generator,
  dgram_grant,
  dgram_locks,
  dgram_name_task,
  dgram_names,
  dgram_soak,
  dgramctl,
  dgramd,
]
programs += examples + external_agents
programs += executable(
  'grant-worker',
  'system/grant-worker.c',
  include_directories: includes,
  dependencies: libdgram_cap_dep,
)
if nats.found()
  programs += dgram_link
endif

fs = import('fs')
program_files = []
program_directories = []
foreach program : programs
  program_files += program.full_path()
  program_directories += fs.parent(program.full_path())
endforeach

paths = configuration_data()
paths.set_quoted('SOURCE_DIRECTORY', meson.project_source_root())
paths.set_quoted('BUILD_DIRECTORY', meson.project_build_root())
paths.set_quoted('LIBRARY_DIRECTORY', meson.project_build_root() / 'libdgram')
paths.set_quoted('PROGRAM_FILES', ':'.join(program_files))
paths.set_quoted('PROGRAM_PATH', ':'.join(program_directories))
paths.set_quoted('NATS_SERVER', nats_server_path)
paths.set10('WITH_LINK', nats.found())
paths.set10('WITH_SQLITE', sqlite.found())
paths.set10('WITH_SITES', with_sites)
configure_file(output: 'paths.h', configuration: paths)

rig_needs = [cmocka, libdgram_dep, threads]
rig = declare_dependency(
  link_with: static_library(
    'rig',
    'rig/bus.c',
    'rig/check.c',
    'rig/main.c',
    'rig/process.c',
    'rig/random.c',
    'rig/sites.c',
    'rig/test.c',
    'rig/text.c',
    'rig/thread.c',
    'rig/traffic.c',
    'rig/transfers.c',
    include_directories: includes,
    dependencies: rig_needs,
  ),
  include_directories: includes,
  dependencies: rig_needs,
)

foreach path, needs : tests
  name = path.replace('/', '-')
  test(
    fs.name(path),
    executable(name, path + '.c', dependencies: [rig, needs]),
    suite: [fs.parent(path)] + (path.contains('threads') ? ['threaded'] : []),
    depends: programs,
    timeout: 600,
  )
endforeach

subdir('fuzz')

test('install', find_program('system/install.sh'), suite: 'install', priority: 1, timeout: 600)
