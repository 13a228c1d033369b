# All but main(), for the tests too.
name_task = declare_dependency(
  link_with: static_library('name-task', 'task.c', 'translate.c', dependencies: accounts),
  dependencies: accounts,
)

dgram_name_task = executable(
  'dgram-name-task',
  'main.c',
  dependencies: [name_task, service],
  install: true,
  install_rpath: library_rpath,
)
