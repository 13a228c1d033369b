# Each page is PAGE.scd. The names beside it are installed as links to it, in the same section.
pages = {
  'dgram-architecture.7': [],
  'dgram-console.8': [],
  'dgram-link.8': [],
  'dgram-locks.5': [],
  'dgram-locks.8': [],
  'dgram-name-task.8': [],
  'dgram-names.8': [],
  'dgram-rendezvous.7': [],
  'dgram-sites.7': [],
  'dgram-systemd.7': [],
  'dgram-testing.7': [],
  'dgram-wire.7': [],
  'dgram.7': [],
  'dgram_conn_bind.3': ['dgram_conn_unbind', 'dgram_conn_purge'],
  'dgram_conn_call.3': [
    'dgram_conn_call_start',
    'dgram_conn_call_wait',
    'dgram_conn_call_cancel',
    'dgram_conn_reply',
  ],
  'dgram_conn_give.3': ['dgram_conn_unique'],
  'dgram_conn_list_ports.3': [
    'dgram_conn_port_info',
    'dgram_conn_list_clients',
    'dgram_conn_list_counters',
    'dgram_conn_list_sites',
  ],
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
  'dgram_conn_receive.3': ['dgram_conn_receive_batch', 'dgram_conn_fd', 'dgram_conn_wake'],
  'dgram_conn_send.3': ['dgram_conn_send_batch', 'dgram_conn_flush', 'dgram_local'],
  'dgram_conn_send_fds.3': ['dgram_conn_call_fds', 'dgram_conn_reply_fds'],
  'dgram_conn_watch_port.3': [
    'dgram_conn_unwatch_port',
    'dgram_conn_watch_connection',
    'dgram_conn_unwatch_connection',
  ],
  'dgram_conn_watch_traffic.3': ['dgram_conn_unwatch_traffic'],
  'dgram_link_attach.3': [
    'dgram_link_export',
    'dgram_link_heard',
    'dgram_link_map',
    'dgram_link_put',
    'dgram_link_take',
  ],
  'dgram_open.3': ['dgram_close', 'dgram_default', 'dgram_socket_path', 'dgram_conn_self'],
  'dgram_print.3': ['dgram_conn_print'],
  'dgram_send.3': [
    'dgram_receive',
    'dgram_init',
    'dgram_bind',
    'dgram_unbind',
    'dgram_cork',
    'dgram_flush',
    'dgram_set_timeout',
  ],
  'dgram_sleep.3': ['dgram_transfer_cancel', 'dgram_transfer_free', 'dgram_transfer_status'],
  'dgram_start_send.3': [
    'dgram_rendezvous_receive',
    'dgram_rendezvous_receive_any',
    'dgram_rendezvous_send',
    'dgram_rendezvous_send_from_any',
    'dgram_start_receive',
    'dgram_start_receive_any',
    'dgram_start_send_from_any',
  ],
  'dgram_strerror.3': [],
  'dgramctl.1': [],
  'dgramd.8': [],
  'dgramd.conf.5': [],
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
