/*
 * --config for a program whose settings are its options. They are the keys of one section, without
 * their dashes, and the command line wins. A program reads at most one such file.
 */
#pragma once

#include "util/program/config.h"
#include "util/program/options.h"

/*
 * Reads the file, if the arguments name one. It may have one `other` section, unless that is NULL,
 * whose functions get `context`. Returns 0, or -errno after logging why.
 */
int option_file_read(const struct usage *usage, const struct arguments *arguments,
                     const struct config_section *other, void *context);
