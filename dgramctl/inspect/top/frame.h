/* One look at the bus, written out. Both functions return an exit code. */
#pragma once

#include <stdio.h>

#include "dgramctl/inspect/top/meter.h"

/* Leaves out the last ports, and says so, if they would make it more than `height` lines. */
int frame_write_text(FILE *out, const struct meter *meter, size_t height);

int frame_write_json(FILE *out, const struct meter *meter);
