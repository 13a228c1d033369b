install_headers('dgram.h')
install_subdir('dgram', install_dir: get_option('includedir'))
