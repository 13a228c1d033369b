steps_tests = {
  'commits': [history, declare_dependency(link_with: fuzz_kit)],
  'kills': [declare_dependency(sources: files('killer.c'))],
  'scribble': [],
  'stored': [broker_core, declare_dependency(sources: files('memory_journal.c'))],
}

foreach name, needs : steps_tests
  test(
    'steps-' + name,
    executable('steps-' + name, name + '.c', dependencies: [rig, needs]),
    suite: 'steps',
    depends: dgramd,
    timeout: 600,
  )
endforeach
