/*
 * A handle's connection: DETACHED, then GREETING, then ATTACHED, and DETACHED again if the broker
 * goes. Nothing here waits. Whoever needs the broker calls attachment_advance() between sleeps.
 */
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "libdgram/conn/conn.h"
#include "util/cleanup.h"
#include "util/socket.h"

#define RECONNECT_MS 5000 /* how long calls wait for a broker that went away */

/* The pause between connects is an eighth of the time without a broker, within these bounds. */
#define RETRY_SHORTEST (5 * MILLISECOND)
#define RETRY_LONGEST (250 * MILLISECOND)

static bool attachment_take_notice(dgram_conn *conn, struct inbox_item *item,
                                   struct dgram_message *message)
{
	(void)item;
	conn->attachment.restarted = false;
	*message = (struct dgram_message){ .kind = DGRAM_RECONNECTED, .sender = conn->self };
	return true;
}

void attachment_init(dgram_conn *conn)
{
	conn->attachment.socket = -1;
	conn->attachment.notice.take = attachment_take_notice;
	list_init(&conn->attachment.notice.link);
}

/* The notice would keep the descriptor readable for a program that only receives by port. */
void attachment_offer_notice(dgram_conn *conn)
{
	if (conn->attachment.restarted && conn->inbox_used)
		list_include(&conn->inbox, &conn->attachment.notice.link);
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
static int attachment_greet(dgram_conn *conn, int socket)
{
	struct frame hello = {
		.type = FRAME_HELLO,
		.connection = conn->self.connection,
		.hello = { WIRE_MAGIC, WIRE_VERSION },
	};
	AUTO_CLOSE int fd = page_create();

	if (fd < 0 && fd != -EFBIG)
		return fd;

	void *page = mmap(NULL, sizeof(struct page), PROT_READ | PROT_WRITE,
	                  fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, MAX(fd, -1), 0);

	if (page == MAP_FAILED)
		return -errno;
	conn->attachment.page = page;
	conn->attachment.page_shared = fd >= 0;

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

static int attachment_connect(dgram_conn *conn)
{
	struct attachment *attachment = &conn->attachment;
	int result = 0;

	attachment->tried_at = clock_now();
	if (!attachment->address.sun_family)
		result = socket_address(&attachment->address, dgram_socket_path(NULL));
	if (result < 0)
		return result;
	if (!conn->input && !(conn->input = malloc(INPUT_SIZE)))
		return -ENOMEM;

	AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd < 0)
		return -errno;
	if (connect(fd, (struct sockaddr *)&attachment->address, sizeof(attachment->address)) < 0)
		return errno == ENOENT || errno == ECONNREFUSED ? -ENOTCONN : -errno;
	address_anchor(&attachment->address);
	result = listen_prepare(fd);
	if (result == 0)
		result = attachment_greet(conn, fd);
	if (result < 0) {
		attachment_close(conn);
		return result;
	}
	attachment->socket = fd_take(&fd);
	attachment->state = GREETING;
	waiters_notify(conn, EVERY_TOPIC);
	return 0;
}

/* Is it too early to give up on a broker that was there? */
static bool attachment_hopeful(const dgram_conn *conn)
{
	return conn->attachment.lost_at &&
	       clock_now() < conn->attachment.lost_at + RECONNECT_MS * MILLISECOND;
}

uint64_t attachment_retry_time(const dgram_conn *conn)
{
	const struct attachment *attachment = &conn->attachment;

	if (attachment->tried_at < attachment->lost_at)
		return attachment->lost_at;

	uint64_t pause = (attachment->tried_at - attachment->lost_at) / 8;

	return attachment->tried_at + MIN(MAX(pause, RETRY_SHORTEST), RETRY_LONGEST);
}

/* Takes the next step towards ATTACHED. Returns why to give up, or 0 and when to call again. */
int attachment_advance(dgram_conn *conn, uint64_t *until)
{
	struct attachment *attachment = &conn->attachment;
	int result = -attachment->refusal;

	attachment->refusal = 0;
	if (result < 0)
		return result;

	if (attachment->state == DETACHED) {
		bool hopeful = attachment_hopeful(conn);

		if (!hopeful || clock_now() >= attachment_retry_time(conn))
			result = attachment_connect(conn);
		/* A first connect fails at once, unless the broker's backlog is merely full. */
		if (result < 0 && result != -EAGAIN && !hopeful) {
			if (conn == dgram_default() && !conn->self.connection && !conn->parent)
				attachment->address.sun_family = 0; /* read $DGRAM_SOCKET again */
			return result;
		}
	}
	if (attachment->state == DETACHED) {
		*until = attachment_retry_time(conn);
		return 0;
	}
	*until = attachment->tried_at + BROKER_WAIT_MS * MILLISECOND;
	return clock_now() < *until ? 0 : -ENOTCONN;
}

void attachment_greeted(dgram_conn *conn, const struct frame *result)
{
	struct attachment *attachment = &conn->attachment;

	if (result->result.error) {
		attachment_lost(conn, (int)result->result.error);
		return;
	}
	attachment->state = ATTACHED;
	attachment->restarted = conn->self.connection != 0;
	conn->self = frame_stamp(result);
	conn->refusals_seen = 0;
	attachment_offer_notice(conn);
	output_resume(conn);
	bindings_restore(conn);
	flows_restore(conn);
	watches_restore(conn);
	transfers_restore(conn);
}

void attachment_close(dgram_conn *conn)
{
	struct attachment *attachment = &conn->attachment;

	pollable_forget_socket(conn);
	fd_close(&attachment->socket);
	if (attachment->page)
		munmap(attachment->page, sizeof(*attachment->page));
	attachment->page = NULL;
	attachment->state = DETACHED;
}

/* The broker closed the connection or, with a `fault` for the next caller, we must. */
void attachment_lost(dgram_conn *conn, int fault)
{
	struct attachment *attachment = &conn->attachment;

	if (attachment->state == ATTACHED) {
		attachment->lost_at = clock_now();
		bindings_detach(conn, !fault);
		flows_detach(conn);
		calls_detach(conn);
		requests_detach(conn);
		transfers_detach(conn);
		output_detach(conn);
		conn->fetches = 0;
		memset(conn->answers_owed, 0, sizeof(conn->answers_owed));
	} else if (!fault && !attachment->lost_at) {
		/* A first greeting met a broker that was stopping. Another may follow it. */
		attachment->lost_at = clock_now();
	} else if (!fault && !attachment_hopeful(conn)) {
		fault = ENOTCONN;
	}
	attachment->refusal = fault;
	attachment_close(conn);
	waiters_notify(conn, EVERY_TOPIC);
}

/* A restarted broker keeps our place until we return, so return, to end it. False if we cannot. */
bool attachment_leave(dgram_conn *conn)
{
	struct attachment *attachment = &conn->attachment;

	if (!conn->self.connection ||
	    (attachment->socket >= 0 && !socket_hung_up(attachment->socket)))
		return true;
	attachment_close(conn);
	return attachment_connect(conn) == 0;
}
