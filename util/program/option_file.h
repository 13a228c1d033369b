/*
 * --config for a program whose settings are its options. The options, without their dashes, are the
 * keys of one section, and the command line overrides the file. A program reads at most one such
 * file.
 */
#pragma once

#include "util/program/config.h"
#include "util/program/options.h"

/*
 * Reads the file that --config names, if any. `other` is a further section that the file may have,
 * or NULL; its functions get `context`. Returns 0, or -errno after logging why.
 */
int option_file_read(const struct usage *usage, const struct arguments *arguments,
                     const struct config_section *other, void *context);
