#include "services/agent-gateway/agent_conn.h"

#include <event2/buffer.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <sys/ioctl.h>

#include "services/agent-gateway/events.h"
#include "util/clock.h"
#include "util/socket.h"
#include "util/tcp.h"

#define WRITE_MAX (1024 * 1024) /* bytes in one system call */

struct peer {
	struct bufferevent *stream;
	struct evbuffer *input, *output;
	const struct settings *settings;
	struct event *wake, *check;
	struct assembly packet;
	uint64_t position;
	uint64_t next_byte_by; /* a deadline, while we wait for the rest of a packet */
	uint64_t drained_by;   /* a deadline for taking the next packet, once it has hung up */
	bool exhausted;        /* all that it ever sent has been read */
	char fault[128];
};

static int peer_socket(const struct peer *peer)
{
	return bufferevent_getfd(peer->stream);
}

void peer_fail(struct peer *peer, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (!peer->fault[0])
		vsnprintf(peer->fault, sizeof(peer->fault), format, arguments);
	va_end(arguments);
	event_raise(peer->wake);
}

static uint64_t peer_deadline(const struct peer *peer)
{
	return deadline_after(peer->settings->patience_ms);
}

static void peer_note_hang_up(struct peer *peer)
{
	if (peer->drained_by == NEVER)
		peer->drained_by = peer_deadline(peer);
}

/* By hand, because libevent 2.1 calls back without pause while a read watermark is reached. */
static void peer_throttle(struct peer *peer)
{
	bool wanted = !peer->exhausted && evbuffer_get_length(peer->input) < PEER_BUFFER_KIB << 10;
	bool reading = bufferevent_get_enabled(peer->stream) & EV_READ;

	if (wanted && !reading)
		bufferevent_enable(peer->stream, EV_READ);
	else if (reading && !wanted)
		bufferevent_disable(peer->stream, EV_READ);
}

static void peer_on_traffic(struct bufferevent *stream, void *context)
{
	struct peer *peer = context;

	(void)stream;
	peer_throttle(peer);
	event_raise(peer->wake);
}

/* A write that fails is no reason to stop reading: the agent's last packets may be unread. */
static void peer_on_end(struct bufferevent *stream, short what, void *context)
{
	struct peer *peer = context;

	(void)stream;
	peer->exhausted |= (what & BEV_EVENT_READING) != 0;
	peer_note_hang_up(peer);
	event_raise(peer->wake);
}

/*
 * Keepalive makes sure that there is always something for a live host to acknowledge. The verdict
 * is ours, because TCP_USER_TIMEOUT also ends a live agent that keeps its window shut for a while.
 * One probe without an answer may simply be on its way.
 */
static bool peer_vanished(const struct peer *peer)
{
	struct tcp_info info;

	return getsockopt(peer_socket(peer), IPPROTO_TCP, TCP_INFO, &info,
	                  &(socklen_t){ sizeof(info) }) == 0 &&
	       (info.tcpi_unacked > 0 || info.tcpi_probes > 1) &&
	       MIN(info.tcpi_last_ack_recv, info.tcpi_last_data_recv) / 1000 >=
	               peer->settings->silence_seconds;
}

static void peer_on_check(evutil_socket_t fd, short what, void *context)
{
	struct peer *peer = context;
	uint64_t now = clock_now();

	(void)fd, (void)what;
	if (socket_hung_up(peer_socket(peer)))
		peer_note_hang_up(peer);
	if (peer_vanished(peer))
		peer_fail(peer, "its host has been silent for too long");
	else if (now >= peer->next_byte_by)
		peer_fail(peer, "it stalled in mid-packet");
	else if (now >= peer->drained_by)
		peer_fail(peer, "it hung up, and its last packets are lost: the bus had no room");
}

static void peer_tune(struct peer *peer)
{
	int fd = peer_socket(peer), unsent = PEER_BUFFER_KIB << 10;

	if (tcp_tune(fd, (int)peer->settings->silence_seconds) < 0 ||
	    setsockopt(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent, sizeof(unsent)) < 0)
		peer_fail(peer, "cannot set up its socket: %s", strerror(errno));
	bufferevent_set_max_single_write(peer->stream, WRITE_MAX);
}

struct peer *peer_new(struct bufferevent *stream, const struct settings *settings,
                      struct event *wake)
{
	struct peer *peer = malloc(sizeof(*peer));

	if (!peer)
		return NULL;
	*peer = (struct peer){
		.stream = stream,
		.input = bufferevent_get_input(stream),
		.output = bufferevent_get_output(stream),
		.settings = settings,
		.wake = wake,
		.check = event_new(event_get_base(wake), -1, EV_PERSIST, peer_on_check, peer),
		.next_byte_by = NEVER,
		.drained_by = NEVER,
	};
	if (!peer->check ||
	    timer_start(peer->check, MIN(PEER_CHECK_MS, settings->patience_ms)) < 0) {
		event_clear(&peer->check);
		free(peer);
		return NULL;
	}
	peer_tune(peer);
	bufferevent_setcb(stream, peer_on_traffic, peer_on_traffic, peer_on_end, peer);
	event_raise(wake);
	return peer;
}

void peer_free(struct peer *peer)
{
	if (!peer)
		return;
	event_clear(&peer->check);
	bufferevent_free(peer->stream);
	free(assembly_take(&peer->packet));
	free(peer);
}

/* Moves some input into the packet, and says whether it did. */
static bool peer_gather(struct peer *peer, size_t most)
{
	char *space;

	if (peer->fault[0] || evbuffer_get_length(peer->input) == 0)
		return false;

	ssize_t room = assembly_space(&peer->packet, &space);
	int count = room < 0 ? -1 : evbuffer_remove(peer->input, space, (size_t)room);

	if (count < 0)
		peer_fail(peer, "out of memory");
	else if (assembly_advance(&peer->packet, (size_t)count, most) < 0)
		peer_fail(peer, "bad length %zu; its packets are 1 to %zu bytes",
		          assembly_size(&peer->packet), most);
	peer_throttle(peer);
	return true;
}

size_t peer_next_size(struct peer *peer, size_t most)
{
	/* Once the length is whole, it is we who are awaited, until there is room for the rest. */
	if (assembly_size(&peer->packet) == 0 && peer_gather(peer, most))
		peer->next_byte_by =
			peer->packet.length_got < LENGTH_SIZE ? peer_deadline(peer) : NEVER;
	return peer->fault[0] ? 0 : assembly_size(&peer->packet);
}

char *peer_take(struct peer *peer)
{
	size_t before = peer->packet.got, size = assembly_size(&peer->packet);

	while (!assembly_complete(&peer->packet) && peer_gather(peer, size))
		continue;
	if (assembly_complete(&peer->packet)) {
		peer->next_byte_by = NEVER;
		if (peer->drained_by != NEVER)
			peer->drained_by = peer_deadline(peer);
		peer->position += LENGTH_SIZE + size;
		return assembly_take(&peer->packet);
	}
	if (peer->packet.got > before || peer->next_byte_by == NEVER)
		peer->next_byte_by = peer_deadline(peer);
	return NULL;
}

uint64_t peer_position(const struct peer *peer)
{
	return peer->position;
}

uint64_t peer_horizon(const struct peer *peer)
{
	int unread = 0;

	ioctl(peer_socket(peer), FIONREAD, &unread);
	return peer->position + peer->packet.length_got + peer->packet.got +
	       evbuffer_get_length(peer->input) + (uint64_t)unread;
}

bool peer_flushed(const struct peer *peer)
{
	return evbuffer_get_length(peer->output) == 0 && !peer->fault[0];
}

bool peer_ready(const struct peer *peer)
{
	return peer_flushed(peer) && peer->drained_by == NEVER;
}

bool peer_clogged(const struct peer *peer)
{
	return evbuffer_get_length(peer->output) > PEER_BUFFER_KIB << 10 &&
	       peer->drained_by == NEVER;
}

void peer_put(struct peer *peer, const void *packet, size_t size, bool lend)
{
	uint32_t length = htonl((uint32_t)size);

	if (peer->drained_by != NEVER)
		return;
	if (evbuffer_add(peer->output, &length, sizeof(length)) < 0 ||
	    (lend ? evbuffer_add_reference(peer->output, packet, size, NULL, NULL)
	          : evbuffer_add(peer->output, packet, size)) < 0)
		peer_fail(peer, "out of memory");
}

const char *peer_ending(const struct peer *peer, bool holding)
{
	if (peer->fault[0])
		return peer->fault;
	if (!peer->exhausted || holding || evbuffer_get_length(peer->input) > 0)
		return NULL;
	return peer->packet.length_got > 0 ? "it disconnected in mid-packet" : "it disconnected";
}
