# To add a service: write NAME.service.in, list it here, and give it a user in sysusers.conf and
# a port in services.conf.
service_units = [
  'dgram-agents.service',
  'dgram-console.service',
  'dgram-fs.service',
  'dgram-locks.service',
  'dgram-name-task.service',
  'dgram-names.service',
]

if sqlite.found()
  service_units += 'dgram-jobs.service'
  install_data('jobs.conf', install_dir: get_option('datadir') / 'doc/dgram/examples')
endif

if nats.found()
  service_units += 'dgram-link.service'
  install_data('link.conf', install_dir: get_option('datadir') / 'doc/dgram-link/examples')
endif

install_data('agents.conf', install_dir: get_option('datadir') / 'doc/dgram-agents/examples')
install_data('dgram-fs.conf', 'dgramd.conf', install_dir: get_option('datadir') / 'doc/dgram/examples')
if not libsystemd.found()
  subdir_done()
endif

fs = import('fs')
unit_directory = get_option('systemddir') / 'system'
data_directory = get_option('prefix') / get_option('datadir') / 'dgram'

# A unit's own lines come after these shared parts, so they can override them.
daemon_part = fs.read('daemon.part').strip()
unit_parts = {
  'BINDIR': get_option('prefix') / get_option('bindir'),
  'DATADIR': data_directory,
  'DAEMON': daemon_part,
  'SERVICE': fs.read('service.part') + daemon_part,
}

foreach unit : ['dgramd.service'] + service_units
  configure_file(
    input: unit + '.in',
    output: unit,
    configuration: unit_parts,
    install_dir: unit_directory,
  )
endforeach

install_data('dgram-demand@.timer', 'dgramd.socket', install_dir: unit_directory)
install_data('pace.sh', install_dir: data_directory, install_mode: 'rwxr-xr-x')
install_data('services.conf', install_dir: data_directory)
install_data('sysusers.conf', rename: 'dgram.conf', install_dir: 'lib/sysusers.d')
install_data('tmpfiles.conf', rename: 'dgram.conf', install_dir: 'lib/tmpfiles.d')
