install_headers('dgram.h', 'ssextagent.h')
install_subdir('dgram', install_dir: get_option('includedir'))
