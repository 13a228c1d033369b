stage_needs = [libdgram_dep, program_util]
stage = declare_dependency(
  link_with: static_library('stage', 'stage.c', dependencies: stage_needs, build_by_default: false),
  dependencies: stage_needs,
)
