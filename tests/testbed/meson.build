testbed_needs = [libdgram_dep, program_util]
testbed = declare_dependency(
  link_with: static_library(
    'testbed',
    'testbed.c',
    dependencies: testbed_needs,
    build_by_default: false,
  ),
  dependencies: testbed_needs,
)
