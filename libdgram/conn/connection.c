#include "libdgram/conn/connection.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "libdgram/conn/feature.h"
#include "libdgram/conn/input.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/pollable.h"
#include "libdgram/conn/short_sleep.h"
#include "libdgram/conn/waiter.h"
#include "protocol/address.h"
#include "protocol/extensions.h"
#include "util/cleanup.h"

#define RECONNECT_MS 5000 /* how long calls wait for a broker that went away */

/* The pause between connects is an eighth of the time without a broker, within these bounds. */
#define RETRY_SHORTEST (5 * MILLISECOND)
#define RETRY_LONGEST (250 * MILLISECOND)

static bool connection_take_notice(dgram_conn *conn, struct inbox_item *item,
                                   struct dgram_message *message)
{
	(void)item;
	conn->connection.restarted = false;
	*message = (struct dgram_message){ .kind = DGRAM_RECONNECTED, .sender = conn->self };
	return true;
}

void connection_init(dgram_conn *conn)
{
	conn->connection.socket = -1;
	conn->connection.notice.take = connection_take_notice;
	list_init(&conn->connection.notice.node);
}

/* The notice would keep the descriptor readable for a program that only receives by port. */
void connection_offer_notice(dgram_conn *conn)
{
	if (conn->connection.restarted && conn->inbox_used)
		list_include(&conn->inbox, &conn->connection.notice.node);
}

/* Returns a sealed memfd for the page, or -errno. */
static int page_create(void)
{
	struct rlimit limit;

	/* Growing it past this limit would raise SIGXFSZ. */
	if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < sizeof(struct page))
		return -EFBIG;

	AUTO_CLOSE int fd = memfd_create("dgram", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	if (fd < 0 || ftruncate(fd, sizeof(struct page)) < 0 ||
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) < 0)
		return -errno;
	return fd_take(&fd);
}

/* Sends HELLO. A process that may not make files keeps its page private and acknowledges. */
static int connection_send_hello(dgram_conn *conn, int socket)
{
	struct frame hello = {
		.type = FRAME_HELLO,
		.connection = conn->self.connection,
		.hello = { WIRE_MAGIC, WIRE_VERSION, WIRE_EXTENSIONS },
	};
	AUTO_CLOSE int fd = page_create();

	if (fd < 0 && fd != -EFBIG)
		return fd;

	void *page = mmap(NULL, sizeof(struct page), PROT_READ | PROT_WRITE,
	                  fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, MAX(fd, -1), 0);

	if (page == MAP_FAILED)
		return -errno;
	conn->connection.page = page;
	conn->connection.page_shared = fd >= 0;

	/* A broker that turns us away may have closed already. Its reason waits to be read. */
	if (socket_send_fd(socket, &hello, sizeof(hello), fd) < 0 && errno != EPIPE &&
	    errno != ECONNRESET)
		return -errno;
	return 0;
}

/* A relative path would lead elsewhere after chdir(), and so after daemon(). */
static void address_anchor(struct sockaddr_un *address)
{
	AUTO_FREE char *absolute =
		address->sun_path[0] == '/' ? NULL : realpath(address->sun_path, NULL);

	if (absolute)
		socket_address(address, absolute);
}

static int connection_connect(dgram_conn *conn)
{
	struct connection *connection = &conn->connection;
	int result = 0;

	connection->tried_at = clock_now();
	if (!connection->address.sun_family)
		result = socket_address(&connection->address, wire_socket_path(NULL));
	if (result < 0)
		return result;
	if (!conn->input && !(conn->input = malloc(INPUT_SIZE)))
		return -ENOMEM;

	AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd < 0)
		return -errno;
	if (connect(fd, (struct sockaddr *)&connection->address, sizeof(connection->address)) < 0)
		return errno == ENOENT || errno == ECONNREFUSED ? -ENOTCONN : -errno;
	address_anchor(&connection->address);
	result = short_sleep_prepare(fd);
	if (result == 0)
		result = connection_send_hello(conn, fd);
	if (result < 0) {
		connection_close(conn);
		return result;
	}
	connection->socket = fd_take(&fd);
	connection->state = HANDSHAKING;
	waiters_notify(conn, ANY_KEY);
	return 0;
}

/* Is it too early to give up on a broker that was there? */
static bool connection_worth_retrying(const dgram_conn *conn)
{
	return conn->connection.lost_at &&
	       clock_now() < conn->connection.lost_at + RECONNECT_MS * MILLISECOND;
}

uint64_t connection_retry_time(const dgram_conn *conn)
{
	const struct connection *connection = &conn->connection;

	if (connection->tried_at < connection->lost_at)
		return connection->lost_at;

	uint64_t pause = (connection->tried_at - connection->lost_at) / 8;

	return connection->tried_at + MIN(MAX(pause, RETRY_SHORTEST), RETRY_LONGEST);
}

int connection_advance(dgram_conn *conn, uint64_t *until)
{
	struct connection *connection = &conn->connection;
	int result = -connection->refusal;

	connection->refusal = 0;
	if (result < 0)
		return result;

	if (connection->state == DISCONNECTED) {
		bool retrying = connection_worth_retrying(conn);

		if (!retrying || clock_now() >= connection_retry_time(conn))
			result = connection_connect(conn);
		/* A first connect fails at once, unless the broker's backlog is merely full. */
		if (result < 0 && result != -EAGAIN && !retrying) {
			if (conn->is_default && !conn->self.connection && !conn->parent)
				connection->address.sun_family = 0; /* read $DGRAM_SOCKET again */
			return result;
		}
	}
	if (connection->state == DISCONNECTED) {
		*until = connection_retry_time(conn);
		return 0;
	}
	*until = connection->tried_at + BROKER_WAIT_MS * MILLISECOND;
	return clock_now() < *until ? 0 : -ENOTCONN;
}

void connection_on_welcome(dgram_conn *conn, const struct frame *result)
{
	struct connection *connection = &conn->connection;

	if (result->result.error) {
		connection_lost(conn, (int)result->result.error);
		return;
	}
	connection->state = CONNECTED;
	connection->restarted = conn->self.connection != 0;
	conn->self = frame_stamp(result);
	connection->extensions = result->result.extensions & WIRE_EXTENSIONS;
	connection->site = result->result.site;
	connection_offer_notice(conn);
	output_resume(conn);
	FEATURES_CALL(restore, conn);
}

void connection_close(dgram_conn *conn)
{
	struct connection *connection = &conn->connection;

	pollable_forget_socket(conn);
	fd_close(&connection->socket);
	if (connection->page)
		munmap(connection->page, sizeof(*connection->page));
	connection->page = NULL;
	connection->state = DISCONNECTED;
}

void connection_lost(dgram_conn *conn, int fault)
{
	struct connection *connection = &conn->connection;

	if (connection->state == CONNECTED) {
		connection->lost_at = clock_now();
		FEATURES_CALL(disconnect, conn, !fault);
		output_disconnect(conn);
		conn->fetches = 0;
	} else if (!fault && !connection->lost_at) {
		/* The first handshake met a broker that was stopping. Another may follow it. */
		connection->lost_at = clock_now();
	} else if (!fault && !connection_worth_retrying(conn)) {
		fault = ENOTCONN;
	}
	connection->refusal = fault;
	connection_close(conn);
	waiters_notify(conn, ANY_KEY);
}

bool connection_leave(dgram_conn *conn)
{
	struct connection *connection = &conn->connection;

	if (!conn->self.connection ||
	    (connection->socket >= 0 && !socket_hung_up(connection->socket)))
		return true;
	connection_close(conn);
	return connection_connect(conn) == 0;
}
