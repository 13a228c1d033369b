#include "services/agent-gateway/acceptor.h"

#include <event2/buffer.h>
#include <string.h>

#include "services/agent-gateway/events.h"
#include "services/agent-gateway/handshake.h"
#include "util/cleanup.h"

struct stranger {
	struct list link;
	struct lobby *lobby;
	struct bufferevent *stream;
	struct event *deadline;
	union endpoint address;
	size_t successors; /* how many from its host have come after it and are still here */
	bool greeted;
};

static void stranger_free(struct stranger *stranger)
{
	list_for_each(other, &stranger->lobby->strangers, struct stranger, link) {
		if (other == stranger)
			break;
		other->successors -= endpoint_same_host(&other->address, &stranger->address);
	}
	list_remove(&stranger->link);
	stranger->lobby->stranger_count--;
	event_clear(&stranger->deadline);
	if (stranger->stream)
		bufferevent_free(stranger->stream);
	free(stranger);
}

static void stranger_drop(struct stranger *stranger, struct log_limit *limit, const char *reason)
{
	char address[ENDPOINT_TEXT_SIZE];

	log_limited(limit, "dropped %s: %s", endpoint_format(address, &stranger->address), reason);
	stranger_free(stranger);
}

static void stranger_admit(struct stranger *stranger, const struct entry *entry)
{
	struct lobby *lobby = stranger->lobby;
	const char *refusal = lobby->admit(lobby, entry, stranger->stream);
	char address[ENDPOINT_TEXT_SIZE];

	endpoint_format(address, &stranger->address);
	if (refusal) {
		log_limited(&lobby->refusals, "dropped %s as %s: %s", address, entry->id, refusal);
	} else {
		log_limited(&lobby->arrivals, "%s has connected from %s", entry->id, address);
		stranger->stream = NULL;
	}
	stranger_free(stranger);
}

static void stranger_on_input(struct bufferevent *stream, void *context)
{
	struct stranger *stranger = context;
	struct evbuffer *input = bufferevent_get_input(stream);
	char bytes[GREETING_MAX];
	ssize_t size = evbuffer_copyout(input, bytes, sizeof(bytes));
	struct greeting greeting =
		greeting_judge(stranger->lobby->settings, bytes, (size_t)MAX(size, 0));

	/* A new socket has room for this, so even one that is dropped next gets its cookie. */
	if (greeting.cookie && !stranger->greeted)
		stranger->greeted = send(bufferevent_getfd(stream), SERVER_COOKIE, COOKIE_SIZE,
		                         MSG_NOSIGNAL) == COOKIE_SIZE;
	if (greeting.fault[0]) {
		stranger_drop(stranger, &stranger->lobby->refusals, greeting.fault);
	} else if (greeting.entry) {
		evbuffer_drain(input, greeting.size);
		stranger_admit(stranger, greeting.entry);
	}
}

static void stranger_on_end(struct bufferevent *stream, short what, void *context)
{
	struct stranger *stranger = context;

	(void)stream, (void)what;
	stranger_drop(stranger, &stranger->lobby->idlers, "it left during the handshake");
}

static void stranger_on_deadline(evutil_socket_t fd, short what, void *context)
{
	struct stranger *stranger = context;

	(void)fd, (void)what;
	stranger_drop(stranger, &stranger->lobby->idlers,
	              "the handshake stalled for longer than handshake-time");
}

static void lobby_evict(struct lobby *lobby)
{
	struct stranger *chosen = NULL;

	list_for_each(stranger, &lobby->strangers, struct stranger, link)
		if (!chosen || stranger->successors > chosen->successors)
			chosen = stranger;
	if (chosen)
		stranger_drop(chosen, &lobby->idlers,
		              "too many connections are in their handshake");
}

static void lobby_welcome(struct lobby *lobby, int socket, const union endpoint *address)
{
	AUTO_CLOSE int fd = socket;
	struct stranger *stranger = malloc(sizeof(*stranger));

	if (!stranger)
		return;
	*stranger = (struct stranger){ .lobby = lobby, .address = *address };
	list_for_each(other, &lobby->strangers, struct stranger, link)
		other->successors += endpoint_same_host(&other->address, address);
	list_append(&lobby->strangers, &stranger->link);
	lobby->stranger_count++;

	stranger->deadline = evtimer_new(lobby->events, stranger_on_deadline, stranger);
	stranger->stream = bufferevent_socket_new(lobby->events, fd, BEV_OPT_CLOSE_ON_FREE);
	if (stranger->stream) {
		fd_take(&fd);
		bufferevent_setcb(stranger->stream, stranger_on_input, NULL, stranger_on_end,
		                  stranger);
	}
	if (!stranger->stream || !stranger->deadline ||
	    timer_start(stranger->deadline, lobby->settings->handshake_ms) < 0 ||
	    bufferevent_enable(stranger->stream, EV_READ) < 0)
		stranger_drop(stranger, &lobby->refusals, "out of memory");
	else if (lobby->stranger_count > lobby->settings->handshakes)
		lobby_evict(lobby);
}

/* The listeners would stay readable, so they rest until something may have been freed. */
static void lobby_pause(struct lobby *lobby, int error)
{
	log_limited(&lobby->idlers, "cannot accept a connection: %s", strerror(error));
	for (size_t i = 0; i < lobby->settings->listen_count; i++)
		event_del(lobby->listeners[i]);
	timer_start(lobby->resume, ACCEPT_PAUSE_MS);
}

static void lobby_on_connection(evutil_socket_t listener, short what, void *context)
{
	struct lobby *lobby = context;

	(void)what;
	for (int i = 0; i < ACCEPT_BURST; i++) {
		union endpoint address = { 0 };
		socklen_t size = sizeof(address);
		int fd = accept4(listener, &address.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (fd < 0) {
			if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS ||
			    errno == ENOMEM)
				lobby_pause(lobby, errno);
			return;
		}
		lobby_welcome(lobby, fd, &address);
	}
}

static void lobby_on_resume(evutil_socket_t fd, short what, void *lobby)
{
	(void)fd, (void)what;
	lobby_start(lobby);
}

static int lobby_listen(struct lobby *lobby, size_t index)
{
	union endpoint address = lobby->settings->listen[index];
	char text[ENDPOINT_TEXT_SIZE];
	int fd = endpoint_listen(&address);

	if (fd >= 0) {
		lobby->listeners[index] = event_new(lobby->events, fd, EV_READ | EV_PERSIST,
		                                    lobby_on_connection, lobby);
		if (lobby->listeners[index]) {
			log_line("listening on %s", endpoint_format(text, &address));
			return 0;
		}
		close(fd);
		fd = -ENOMEM;
	}
	log_line("cannot listen on %s: %s; 'listen' in [gateway] names another address",
	         endpoint_format(text, &address), strerror(-fd));
	return fd;
}

int lobby_open(struct lobby *lobby)
{
	int result = 0;

	list_init(&lobby->strangers);
	lobby->resume = evtimer_new(lobby->events, lobby_on_resume, lobby);
	if (!lobby->resume) {
		log_line("out of memory");
		return -ENOMEM;
	}
	for (size_t i = 0; result == 0 && i < lobby->settings->listen_count; i++)
		result = lobby_listen(lobby, i);
	return result;
}

void lobby_start(struct lobby *lobby)
{
	for (size_t i = 0; i < lobby->settings->listen_count; i++)
		event_add(lobby->listeners[i], NULL);
}

void lobby_close(struct lobby *lobby)
{
	list_for_each(stranger, &lobby->strangers, struct stranger, link)
		stranger_free(stranger);
	for (size_t i = 0; i < LISTEN_MAX && lobby->listeners[i]; i++) {
		int fd = event_get_fd(lobby->listeners[i]);

		event_clear(&lobby->listeners[i]);
		close(fd);
	}
	event_clear(&lobby->resume);
}
