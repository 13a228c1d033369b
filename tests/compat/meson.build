# run.sh runs these, once for each release, so they are not among meson's tests.
compat_programs = [
  executable(
    'compat-client',
    'client.c',
    dependencies: [libdgram_cap_dep, libssextagent_dep],
    build_by_default: false,
  ),
]
foreach name : ['crash', 'mixed', 'sites', 'upgrade']
  compat_programs += executable(
    name,
    name + '.c',
    'origin.c',
    dependencies: rig,
    build_by_default: false,
  )
endforeach

alias_target('compat', compat_programs, programs)
