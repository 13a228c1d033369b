/*
 * Files, directories and symlinks of a real file system.
 *
 * Each holds an O_PATH descriptor, which never leaves this process. The kernel is only ever given
 * that descriptor and one plain name, and follows no link. So from a directory there is no way but
 * down, and no rename can change what a request in progress refers to.
 */
#pragma once

#include <sys/types.h>

#include "libdgram-cap/objects/metadata.h"

#define ROOTS_DEPTH_MAX 16 /* narrower roots in one another, since each request checks them all */

struct real {
	dgram_cap object;
	int fd;
	mode_t format;       /* S_IFREG and so on */
	bool read_only;      /* and then `fd` is on a read-only mount */
	struct real *root;   /* where it was reached from; a root refers to itself, uncounted */
	struct real *source; /* for a view or a narrower root, the directory that it stands for */
};

/* The name by which system calls without an "at" form can reach what a descriptor refers to. */
struct fd_path {
	char text[sizeof("/proc/self/fd/2147483647")];
};

INTERNAL struct fd_path fd_path(int fd);

/* The object as a real directory, or NULL. */
INTERNAL struct real *real_directory(dgram_cap *object);

/* A new reference to serve as a root, or NULL and errno. A real one gets checks of its own. */
INTERNAL dgram_cap *real_narrow(dgram_cap *object);

/* Whether it may be used: -ESTALE if it was moved out of its root, or that out of a wider one. */
INTERNAL int real_check(const struct real *real);

/* The flags that a file is opened with, for those that a peer asked for, or -errno. */
INTERNAL int open_flags(int asked);

/* Takes over the result of open() with those flags, and answers with it. */
INTERNAL int open_answer(const struct call *call, int opened, int asked);
