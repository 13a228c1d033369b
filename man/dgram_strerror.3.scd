dgram_strerror(3)

# NAME

dgram_strerror - say what an error means on the bus

# SYNOPSIS

```
#include <dgram.h>

const char *dgram_strerror(int error);
```

Compile and link with *pkg-config --cflags --libs dgram*.

# DESCRIPTION

The library reports failures with ordinary _errno_ values, and some have a
narrower meaning here. For *ENOTCONN*, say, *strerror*(3) speaks of a transport
endpoint, while this function says that no broker answers and how to start one.
For other values it returns what *strerror*(3) does.

# RETURN VALUE

A text that the caller must neither change nor free. It is never NULL.

# EXAMPLE

```
if (dgram_init() < 0)
	fprintf(stderr, "%s: %s\\n", dgram_socket_path(NULL),
	        dgram_strerror(errno));
```

# SEE ALSO

*dgram_open*(3), *dgram_send*(3)
