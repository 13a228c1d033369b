dgram_cap_directory(3)

# NAME

dgram_cap_directory, dgram_cap_fs_op, dgram_cap_maker, dgram_cap_executable,
dgram_cap_offer, dgram_cap_request_grant - serve files as capabilities, or ask for some

# SYNOPSIS

```
#include <dgram/cap_fs.h>

dgram_cap *dgram_cap_directory(dgram_cap_loop *loop,
                               const char *path, unsigned flags);
dgram_cap *dgram_cap_fs_op(dgram_cap *root);
dgram_cap *dgram_cap_maker(dgram_cap_loop *loop, const char *name);
dgram_cap *dgram_cap_executable(dgram_cap_loop *loop,
                                const char *program);
int dgram_cap_offer(dgram_cap *fs_op, dgram_cap *const *more,
                    size_t count);

int dgram_cap_request_grant(dgram_conn *conn, const char *name,
                            unsigned flags, int timeout);
```

Compile and link with *pkg-config --cflags --libs dgram-cap*.

# DESCRIPTION

These make the objects of *dgram-cap*(7). The rules of *dgram_cap_loop_new*(3)
apply.

*dgram_cap_directory*() makes the object for a real directory, from which nothing
outside it can be reached. With *DGRAM_CAP_READ_ONLY* it is a read-only view. Real
objects need _/proc_ to be mounted. They use short-lived child processes for views
and sockets, whose ends raise no SIGCHLD.

*dgram_cap_fs_op*() makes an fs_op with _root_ as its root and working directory.

*dgram_cap_maker*() makes "conn_maker", "fs_op_maker", "union_dir_maker" or
"fab_dir_maker". Any other _name_ is *ENOENT*.

*dgram_cap_executable*() makes an object that runs the file _program_. If that is
NULL, it runs what the caller's first argument names, by the caller's *PATH*, and
the program inherits the object as *exec*. The program is a child of this process,
and its caller chooses its environment. So it gives the caller all the rights of
this process: make it only inside the caller's confinement, as *dgram-grant*(1)
does. Do not ignore SIGCHLD or wait for any child, or *Exeo* fails with *ECHILD*.

*dgram_cap_offer*() makes a connection and returns its far end. It exports the
*DGRAM_CAP_STANDARD_COUNT* objects that *DGRAM_CAP_STANDARD* names, and then the
_count_ of _more_, at most *DGRAM_CAP_OBJECTS_MAX*.

*dgram_cap_request_grant*() asks *dgram-fs*(8) for a grant, and returns such a
socket for *dgram_cap_connect*(3). It waits up to _timeout_ milliseconds, also for
the service to start. _flags_ must be 0.

# RETURN VALUE

A new reference, or a close-on-exec descriptor that is yours. A failure returns
NULL or -1, and sets _errno_.

# ERRORS

*dgram_cap_directory*() fails as *open*(2) does, or with:

*EOPNOTSUPP*
	No read-only mount can be made.

*dgram_cap_request_grant*() fails as *dgram_conn_call*(3) does, or with:

*EDQUOT*, *ENOBUFS*
	You are at your quota, or the service is full.

*EINVAL*
	_name_ cannot be the name of a grant.

*EIO*
	The service cannot open the directory.

*ENOENT*
	There is no grant of that name for you.

*EPERM*
	The service could not confirm who you are.

# EXAMPLE

Serve a directory to a worker, until that closes its end:

```
dgram_cap_loop *loop = dgram_cap_loop_new(0);
dgram_cap *root =
	dgram_cap_directory(loop, "/srv", DGRAM_CAP_READ_ONLY);
dgram_cap *fs_op = root ? dgram_cap_fs_op(root) : NULL;
int socket = fs_op ? dgram_cap_offer(fs_op, NULL, 0) : -1;

if (socket >= 0) {
	start_worker(socket);
	close(socket);
	while (dgram_cap_loop_run(loop, DGRAM_FOREVER) != 0)
		continue;
}
dgram_cap_loop_free(loop);
```

# SEE ALSO

*dgram-grant*(1), *dgram_cap_loop_new*(3), *dgram_cap_open*(3), *dgram-cap*(7),
*dgram-fs*(8)
