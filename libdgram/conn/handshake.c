#include "libdgram/conn/handshake.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "protocol/extensions.h"

/*
 * The kernel limits how many descriptors a user has in unread packets, so a crowd that waits for a
 * broker cannot all pass their pages. After this long, a handle connects without one.
 */
#define CROWDED_MS 5000

/* Returns a sealed memfd for the page, or -errno. */
static int page_create(void)
{
	struct rlimit limit;

	/* Growing it past this limit would raise SIGXFSZ. */
	if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < sizeof(struct ring_page))
		return -EFBIG;

	AUTO_CLOSE int fd = fd_raise(memfd_create("dgram", MFD_CLOEXEC | MFD_ALLOW_SEALING));

	if (fd < 0 || ftruncate(fd, sizeof(struct ring_page)) < 0 ||
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) < 0)
		return -errno;
	return fd_take(&fd);
}

/* Returns the page's memfd, -EPERM if the page is to stay private, or another -errno. */
static int page_obtain(const struct connection *connection)
{
	if (connection->crowded_at &&
	    clock_now() > connection->crowded_at + CROWDED_MS * MILLISECOND)
		return -EPERM;

	int fd = page_create();

	/* A shortage will pass. Any other error is a sandbox's or a limit's, and will not. */
	return fd >= 0 || fd == -EMFILE || fd == -ENFILE || fd == -ENOMEM ? fd : -EPERM;
}

/* Tells this process from others, for a broker that cannot see its pid. */
static uint32_t process_token(void)
{
	static _Atomic uint32_t seed;
	uint32_t none = 0;

	atomic_compare_exchange_strong(&seed, &none, (uint32_t)clock_now() * 2654435761U | 1);
	return MAX(seed + (uint32_t)getpid(), 1);
}

int handshake_send(dgram_conn *conn, int socket)
{
	struct connection *connection = &conn->connection;
	const char *program = program_invocation_short_name ? program_invocation_short_name : "";
	struct frame hello = {
		.type = FRAME_HELLO,
		.connection = conn->self.connection,
		.hello = { WIRE_MAGIC, WIRE_VERSION, WIRE_EXTENSIONS, process_token() },
	};
	AUTO_CLOSE int fd = page_obtain(connection);

	if (fd < 0 && fd != -EPERM)
		return fd;

	void *page = mmap(NULL, sizeof(struct ring_page), PROT_READ | PROT_WRITE,
	                  fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, MAX(fd, -1), 0);

	if (page == MAP_FAILED)
		return -errno;
	connection->page = page;
	connection->page_shared = fd >= 0;
	memcpy(hello.hello.program, program, strnlen(program, sizeof(hello.hello.program)));

	int error = socket_send_fd(socket, &hello, sizeof(hello), fd) < 0 ? errno : 0;

	if (error == ETOOMANYREFS) {
		if (!connection->crowded_at)
			connection->crowded_at = clock_now();
		return -EAGAIN;
	}
	connection->crowded_at = 0;
	/* A broker that turns us away may have closed already. Its reason waits to be read. */
	return error == EPIPE || error == ECONNRESET ? 0 : -error;
}
