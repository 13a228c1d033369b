/* Writes one frame of dgramctl top. Both functions return an exit code. */
#pragma once

#include <stdio.h>

#include "dgramctl/inspect/top/meter.h"

/* If the frame would exceed `height` lines, leaves out the last ports and says so. */
int frame_write_text(FILE *out, const struct meter *meter, size_t height);

int frame_write_json(FILE *out, const struct meter *meter);
