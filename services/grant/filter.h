/*
 * The seccomp filter of the sandbox. It closes the ways out that namespaces leave open: making a
 * granted file set-id through its descriptor, the keyrings, typing into a terminal, and the
 * families of sockets that ignore network namespaces, such as vsock. It also refuses io_uring,
 * whose operations bypass the filter.
 */
#pragma once

/* Returns a descriptor from which to read the sandbox's seccomp filter, or -errno. */
int filter_open(void);
