/* The configuration file of the name service: its limits. */
#pragma once

#include "services/names/engine.h"

#define SETTINGS_LIMIT_MAX 100000000

/* Returns 0, or logs the cause, leaves the limits as they were and returns -errno. */
int settings_read(const char *path, struct limits *limits);
