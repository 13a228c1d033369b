# Each page is PAGE.scd. The names beside it are installed as links to it, in the same section.
pages = {
  'dgram-console.8': [],
  'dgram-locks.5': [],
  'dgram-locks.8': [],
  'dgram-name-task.8': [],
  'dgram-names.8': [],
  'dgram-systemd.7': [],
  'dgram_conn_lock.3': ['dgram_conn_list_locks', 'dgram_conn_lock_cancel', 'dgram_conn_unlock'],
  'dgram_conn_name_add.3': [
    'dgram_conn_name_add_entry',
    'dgram_conn_name_clear',
    'dgram_conn_name_get',
    'dgram_conn_name_list',
    'dgram_conn_name_lookup',
    'dgram_conn_name_remove',
    'dgram_conn_name_wait',
  ],
  'dgram_print.3': ['dgram_conn_print'],
  'dgramctl.1': [],
}

scdoc = find_program('scdoc', native: true, required: get_option('man'))
if not scdoc.found()
  subdir_done()
endif

foreach page, aliases : pages
  section = page.split('.')[-1]
  directory = get_option('mandir') / 'man' + section
  custom_target(
    page,
    input: page + '.scd',
    output: page,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: directory,
  )
  foreach alias : aliases
    install_symlink(alias + '.' + section, pointing_to: page, install_dir: directory)
  endforeach
endforeach
