allocator = declare_dependency(
  link_whole: static_library(
    'allocator',
    'allocator.c',
    include_directories: includes,
    c_args: ['-fno-builtin', cc.get_supported_arguments('-fno-sanitize=all')],
  ),
  dependencies: [threads, cc.find_library('dl', required: false)],
)

# Copies of the programs that differ only in their allocator, each with what it is linked with.
subjects = []
foreach original : [
  [dgramd, [broker_server]],
  [dgram_agents, [gateway, service]],
  [dgram_console, [service]],
  [dgram_fs, [accounts, libdgram_cap_dep, service]],
  [dgram_locks, [lock_table, service]],
  [dgram_name_task, [name_task, service]],
  [dgram_names, [names_engine, service]],
]
  subjects += executable(
    original[0].name(),
    objects: original[0].extract_all_objects(recursive: false),
    dependencies: [allocator, original[1]],
  )
endforeach

sweep = declare_dependency(
  link_with: static_library('sweep', 'sweep.c', 'traffic.c', dependencies: rig),
  dependencies: [allocator, rig],
)

foreach name, needs : {
  'broker': [],
  'engine': [actors, declare_dependency(link_with: fuzz_kit)],
  'libraries': [libdgram_cap_dep, libssextagent_dep],
  'services': [libdgram_cap_dep],
  'sites': [],
}
  test(
    'allocation-' + name,
    executable('allocation-' + name, name + '.c', dependencies: [sweep, needs]),
    suite: 'allocation',
    depends: programs + subjects,
    timeout: 600,
  )
endforeach
