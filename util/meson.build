# Building blocks that do no I/O and print nothing, so that the library can use them too.
util_sources = files('table.c')
