#include "dgramctl/messaging/relay.h"

#include <sys/ioctl.h>

#include "util/cleanup.h"
#include "util/macros.h"
#include "util/process/prompt_write.h"
#include "util/program/io.h"

/* A CR ends a line too, since a progress meter uses it to start again. */
static void relay_note(struct relay *relay, char byte)
{
	if (byte == '\n' || byte == '\r') {
		relay->line_ended = true;
	} else if (byte != '\0') {
		if (relay->line_ended)
			relay->line_size = 0;
		relay->line_ended = false;
		if (relay->line_size < sizeof(relay->line))
			relay->line[relay->line_size++] = byte;
	}
}

static void relay_read(struct relay *relay)
{
	ssize_t size = io_read(relay->fd, relay->pending, sizeof(relay->pending));

	relay->start = 0;
	relay->end = size > 0 ? (size_t)size : 0;
	for (size_t i = 0; i < relay->end; i++)
		relay_note(relay, relay->pending[i]);
	if (size <= 0)
		fd_close(&relay->fd);
}

/* A stderr that is ready and takes nothing is broken, so what is pending is dropped. */
static void relay_write(struct relay *relay)
{
	struct pollfd room = { .fd = STDERR_FILENO, .events = POLLOUT };

	if (relay->start == relay->end || poll(&room, 1, 0) <= 0)
		return;

	size_t size =
		prompt_write(room.fd, relay->pending + relay->start, relay->end - relay->start);

	relay->start = size > 0 ? relay->start + size : relay->end;
}

struct pollfd relay_watch(const struct relay *relay)
{
	if (relay->start < relay->end)
		return (struct pollfd){ .fd = STDERR_FILENO, .events = POLLOUT };
	return (struct pollfd){ .fd = relay->fd, .events = POLLIN };
}

void relay_step(struct relay *relay)
{
	if (relay->start == relay->end)
		relay_read(relay);
	relay_write(relay);
}

void relay_close(struct relay *relay)
{
	int left = 0;

	if (relay->fd >= 0 && ioctl(relay->fd, FIONREAD, &left) < 0)
		left = 0;
	for (; left > 0 && relay->fd >= 0; left -= (int)relay->end) {
		relay_read(relay);
		relay_write(relay);
	}
	relay->start = relay->end;
	fd_close(&relay->fd);
}

const char *relay_last_line(struct relay *relay, size_t limit)
{
	relay->line_size = utf8_fit(relay->line, relay->line_size, MIN(limit, RELAY_LINE_MAX));
	relay->line[relay->line_size] = '\0';
	return relay->line;
}
