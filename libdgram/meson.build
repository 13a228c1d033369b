libdgram_files = [
  'agents.c',
  'attachment.c',
  'binding.c',
  'call.c',
  'classic.c',
  'console.c',
  'delivery.c',
  'error.c',
  'fetch.c',
  'flow.c',
  'handle.c',
  'input.c',
  'inspect.c',
  'link.c',
  'listen.c',
  'locks.c',
  'message.c',
  'names.c',
  'operation.c',
  'output.c',
  'pollable.c',
  'port.c',
  'readahead.c',
  'receive.c',
  'rendezvous.c',
  'reply.c',
  'request.c',
  'send.c',
  'traffic.c',
  'transfer.c',
  'waiter.c',
  'watch.c',
]

export_list = meson.current_source_dir() / 'libdgram.map'

include_lines = '#include "util/table.c"'
foreach file : libdgram_files
  include_lines += '\n#include "libdgram/@0@"'.format(file)
endforeach

both_forms = both_libraries(
  'dgram',
  configure_file(input: 'whole.c.in', output: 'whole.c', configuration: {'INCLUDES': include_lines}),
  include_directories: includes,
  dependencies: threads,
  c_args: cc.get_supported_arguments('-fno-semantic-interposition'),
  link_args: ['-Wl,--version-script=' + export_list, '-Wl,-Bsymbolic-functions'],
  link_depends: export_list,
  version: '1.0.0',
  install: true,
)
libdgram = both_forms.get_shared_lib()

libdgram_dep = declare_dependency(link_with: libdgram, include_directories: public_includes)
meson.override_dependency('dgram', libdgram_dep)

# How installed programs find the library under a prefix that the dynamic linker does not search.
library_rpath = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')

# pkg-config tells the same to the programs that users build.
rpath_flags = library_rpath == '' ? [] : ['-Wl,-rpath,' + library_rpath]

import('pkgconfig').generate(
  libdgram,
  name: 'dgram',
  description: 'Client library for the dgram message bus',
  libraries: rpath_flags,
)

# The model test runs the library's own side of the cursor against the broker's.
readahead = declare_dependency(sources: files('readahead.c'))
