#include "libdgram/conn/feature.h"

static const struct feature *const *installed;
static const struct handler *frame_handlers[UINT8_MAX + 1], *result_handlers[UINT8_MAX + 1];

static void handlers_enter(const struct handler **table, const struct handler *handler)
{
	for (; handler && (handler->handle || handler->handle_batch); handler++) {
		invariant(!table[handler->type]);
		table[handler->type] = handler;
	}
}

void features_install(const struct feature *const *list)
{
	for (installed = list; *list; list++) {
		handlers_enter(frame_handlers, (*list)->frames);
		handlers_enter(result_handlers, (*list)->results);
	}
}

const struct feature *const *features_installed(void)
{
	return installed;
}

bool features_pin_port(dgram_conn *conn, uint64_t port)
{
	for (const struct feature *const *each = installed; *each; each++)
		if ((*each)->pins_port && (*each)->pins_port(conn, port))
			return true;
	return false;
}

static const struct handler *handler_find(const struct frame *frame)
{
	if (frame->type != FRAME_RESULT)
		return frame_handlers[frame->type];

	uint32_t query = frame->result.query;

	return result_handlers[query <= UINT8_MAX && result_handlers[query] ? query
	                                                                    : ANY_OTHER_QUERY];
}

size_t features_dispatch(dgram_conn *conn, const struct frame *frames, size_t count)
{
	const struct handler *handler = handler_find(frames);

	if (handler && handler->handle_batch)
		return handler->handle_batch(conn, frames, count);
	/* A later broker may send types that this library does not know. */
	if (handler)
		handler->handle(conn, frames);
	return 1;
}
