#include "services/link/topics/bridge.h"

#include <errno.h>

#include "services/link/topics/local_bus.h"
#include "util/program/thread.h"

static void on_note(void *context, const struct note *note, const void *data, size_t size)
{
	struct bridge *bridge = context;

	if (note->kind == NOTE_ASK)
		outbound_ask(&bridge->outbound, note->site, note->number);
	else
		inbound_take(&bridge->inbound, note, data, size);
}

static int bridge_start_thread(struct bridge *bridge, void *(*run)(void *context), void *context)
{
	int error = pthread_create(&bridge->threads[bridge->thread_count], NULL, run, context);

	bridge->thread_count += error == 0;
	return -error;
}

int bridge_start(struct bridge *bridge, const struct settings *settings, const char *socket,
                 uint32_t site, uint64_t instance)
{
	bridge_close(bridge);
	*bridge = (struct bridge){
		.nats = { settings, site, instance, on_note, bridge,
		          .lock = PTHREAD_MUTEX_INITIALIZER,
		          .log_lock = PTHREAD_MUTEX_INITIALIZER },
		.inbound = { .lock = PTHREAD_MUTEX_INITIALIZER,
		             .mirror = { &bridge->nats, socket } },
		.outbound = { &bridge->nats, socket },
	};
	bridge->inbound.mirror.conn = local_bus_open(socket);

	int result = bridge->inbound.mirror.conn ? outbound_open(&bridge->outbound) : -errno;

	if (result == 0)
		result = bridge_start_thread(bridge, outbound_run, &bridge->outbound);
	return result < 0 ? result : bridge_start_thread(bridge, inbound_watch, &bridge->inbound);
}

bool bridge_stop(struct bridge *bridge, int timeout)
{
	if (bridge->thread_count == 0)
		return true;
	bridge->inbound.stopping = bridge->outbound.stopping = true;
	dgram_conn_wake(bridge->inbound.mirror.conn, DGRAM_FOR_GOOD);
	dgram_conn_wake(bridge->outbound.conn, DGRAM_FOR_GOOD);
	while (bridge->thread_count > 0 &&
	       thread_join_within(bridge->threads[bridge->thread_count - 1], timeout))
		bridge->thread_count--;
	for (size_t i = 0; i < bridge->thread_count; i++)
		pthread_detach(bridge->threads[i]);
	return bridge->thread_count == 0;
}

void bridge_close(struct bridge *bridge)
{
	mirror_close(&bridge->inbound.mirror);
	dgram_close(bridge->outbound.conn);
}
