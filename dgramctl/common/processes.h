/* The names of the processes that the broker knows by their pids. */
#pragma once

#include <dgram/conn.h>
#include <stdbool.h>
#include <sys/types.h>

#define PROCESS_NAME_SIZE 64

/* Lets process_name() use /proc, if the pids there are those that the broker of `conn` gives. */
void process_names_init(dgram_conn *conn);

/* Returns false if the name is unknown. A name has any bytes that the process chose. */
bool process_name(pid_t pid, char name[PROCESS_NAME_SIZE]);
