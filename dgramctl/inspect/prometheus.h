/* The bus in the text format that Prometheus scrapes. */
#pragma once

#include <dgram/inspect.h>

/* Prints the counters and the ports, or nothing if it fails. Returns an exit code. */
int prometheus_print(dgram_conn *conn, const struct dgram_counter *counters, size_t count);
