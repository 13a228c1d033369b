/* A server inside an event loop, here libevent's. It tells each caller at port 9 who they are. */
#include <dgram/conn.h>
#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#define PORT 9

static void complain(void)
{
	fprintf(stderr, "whoami-server: %s\n", dgram_strerror(errno));
}

static void on_readable(evutil_socket_t fd, short events, void *conn)
{
	struct dgram_message request;
	char text[DGRAM_LEN];

	(void)fd, (void)events;
	/* A timeout of 0 never waits, and the descriptor stays readable while there is more. */
	if (dgram_conn_receive(conn, DGRAM_ANY, &request, 0, 0) < 0)
		return;
	if (request.kind != DGRAM_DATAGRAM || request.from.port == 0)
		return;

	/* The broker wrote the stamp, so the caller cannot have lied. */
	snprintf(text, sizeof(text), "you are process %u of user %u", request.sender.pid,
	         request.sender.uid);
	if (dgram_conn_reply(conn, &request, text, strlen(text), 0) < 0)
		complain();
}

static void on_stop(evutil_socket_t signal, short events, void *loop)
{
	(void)signal, (void)events;
	event_base_loopbreak(loop);
}

static int serve(dgram_conn *conn, struct event_base *loop)
{
	int fd = dgram_conn_fd(conn);

	if (fd < 0 || dgram_conn_bind(conn, PORT, 0) < 0)
		return -1;

	struct event *readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, conn);
	struct event *stop = evsignal_new(loop, SIGTERM, on_stop, loop);
	int result = -1;

	if (readable && stop && event_add(readable, NULL) == 0 && event_add(stop, NULL) == 0)
		result = event_base_dispatch(loop);
	if (readable)
		event_free(readable);
	if (stop)
		event_free(stop);
	return result;
}

int main(void)
{
	struct event_base *loop = event_base_new();
	dgram_conn *conn = loop ? dgram_open(NULL, 0) : NULL;
	int failed = !conn || serve(conn, loop) < 0;

	if (failed)
		complain();
	dgram_close(conn);
	if (loop)
		event_base_free(loop);
	return failed;
}
