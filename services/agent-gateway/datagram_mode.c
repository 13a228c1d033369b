/*
 * Datagram mode: each packet is a port number and one datagram, to or from that port.
 *
 * The interface's connection to the bus is the agent's alone. So its locks and names end with it,
 * and a full port stops only this agent, whose next packets then wait in its socket.
 */
#include <inttypes.h>

#include "protocol/services/name_task.h"
#include "protocol/services/names.h"
#include "services/agent-gateway/events.h"
#include "services/agent-gateway/interface.h"
#include "util/cleanup.h"
#include "util/table.h"

#define PORT_SIZE sizeof(uint16_t)
#define RELAY_PAUSE_MAX_MS 100

/* The last byte of the three that tell an agent that its datagram was not sent. */
enum refusal {
	REFUSAL_NOT_ALLOWED = 1,
	REFUSAL_BY_BROKER,
};

/* A call that the agent has been handed. It may answer that, whatever its entry allows. */
struct debt {
	struct table_entry entry; /* by reply port, which bounds their number */
	struct dgram_address from;
	uint64_t connection;
	uint32_t call;
};

struct relay {
	struct interface *interface;
	struct table debts;
	struct event *retry; /* since no notice of room is read while the agent is not reading */
	int pause;           /* milliseconds; doubles while the port stays full */
	bool holding;        /* a datagram, until its port has room */
	uint16_t port;
	char data[DGRAM_LEN];
};

static void relay_on_retry(evutil_socket_t fd, short what, void *wake)
{
	(void)fd, (void)what;
	event_raise(wake);
}

static void *relay_open(struct interface *interface)
{
	struct relay *relay = calloc(1, sizeof(*relay));

	if (!relay)
		return NULL;
	relay->interface = interface;
	relay->retry = evtimer_new(interface->gateway->events, relay_on_retry, interface->wake);
	if (relay->retry)
		return relay;
	free(relay);
	return NULL;
}

/* Without `data`, the call fails. */
static void debt_settle(struct relay *relay, struct debt *debt, const char *data)
{
	const struct dgram_message request = {
		.to.port = relay->interface->entry->port,
		.from = debt->from,
		.sender.connection = debt->connection,
		.call = debt->call,
	};

	dgram_conn_reply(relay->interface->conn, &request, data ? data : "", data ? DGRAM_LEN : 0,
	                 data ? DGRAM_MORE : DGRAM_FAIL);
	table_remove(&relay->debts, &debt->entry);
	free(debt);
}

static void relay_close(void *state)
{
	struct relay *relay = state;

	table_for_each(debt, &relay->debts, struct debt)
		debt_settle(relay, debt, NULL);
	event_clear(&relay->retry);
	free(relay);
}

/* The broker hands a reply port out again only when its last call is over. */
static void relay_note_debt(struct relay *relay, const struct dgram_message *message, uint16_t port)
{
	struct debt *debt = table_find(&relay->debts, struct debt, table_key(port));

	if (!debt) {
		debt = calloc(1, sizeof(*debt));
		if (!debt || table_add(&relay->debts, &debt->entry, table_key(port)) < 0) {
			free(debt);
			peer_fail(relay->interface->peer, "out of memory");
			return;
		}
	}
	debt->from = message->from;
	debt->connection = message->sender.connection;
	debt->call = message->call;
}

static void relay_put(struct relay *relay, uint16_t port, const void *data, size_t size)
{
	uint8_t packet[PORT_SIZE + DGRAM_LEN] = { (uint8_t)(port >> 8), (uint8_t)port };

	memcpy(packet + PORT_SIZE, data, size);
	peer_put(relay->interface->peer, packet, PORT_SIZE + size, false);
}

static void relay_handle(void *state, const struct dgram_message *message)
{
	uint64_t source = message->from.site ? message->via : message->from.port;
	uint16_t port = source <= DGRAM_PORT_MAX ? (uint16_t)source : 0;

	if (message->kind != DGRAM_DATAGRAM)
		return;
	if (message->call && port)
		relay_note_debt(state, message, port);
	relay_put(state, port, message->data, DGRAM_LEN);
}

static void relay_refuse(struct relay *relay, enum refusal refusal, const char *reason)
{
	struct interface *interface = relay->interface;

	log_limited(&interface->complaints, "%s cannot send to port %" PRIu16 ": %s",
	            interface->entry->id, relay->port, reason);
	relay_put(relay, relay->port, &(uint8_t){ (uint8_t)refusal }, 1);
}

/* Returns false if the datagram has to wait. */
static bool relay_send(struct relay *relay)
{
	struct interface *interface = relay->interface;
	struct debt *debt = table_find(&relay->debts, struct debt, table_key(relay->port));

	if (debt) {
		debt_settle(relay, debt, relay->data);
	} else if (!entry_allows(interface->entry, relay->port)) {
		relay_refuse(relay, REFUSAL_NOT_ALLOWED, "\"allow\" does not list it");
	} else if (dgram_conn_send(interface->conn, dgram_local(relay->port),
	                           interface->entry->port, relay->data, DGRAM_LEN,
	                           DGRAM_MORE | DGRAM_TELL_ROOM, 0) < 0) {
		if (errno == EAGAIN || errno == ENOTCONN || errno == ECONNRESET)
			return false;
		relay_refuse(relay, REFUSAL_BY_BROKER, dgram_strerror(errno));
	}
	return true;
}

/* A name that outlived its agent would belong to the gateway's user, with nobody to remove it. */
static void name_tie(char *data)
{
	struct names_datagram request;

	if (names_decode(&request, data) && names_form(request.operation)->gives) {
		request.entry.tied = true;
		names_encode(data, &request);
	}
}

/* Says whether there is a datagram in hand now. */
static bool relay_take(struct relay *relay, struct peer *peer)
{
	size_t size = peer_next_size(peer, PORT_SIZE + DGRAM_LEN);

	if (size > 0 && size < PORT_SIZE)
		peer_fail(peer, "bad length %zu; its packets start with two bytes of port", size);

	AUTO_FREE char *packet = size >= PORT_SIZE ? peer_take(peer) : NULL;

	if (!packet)
		return false;

	struct reader reader = reader_over(packet, size);
	struct writer writer = writer_over(relay->data, DGRAM_LEN);

	relay->port = __builtin_bswap16(read_u16(&reader));
	write_bytes(&writer, reader.next, reader.left);
	if (relay->port == DGRAM_NAME_TASK_PORT)
		emas_tie(relay->data);
	else if (entry_knows_names_at(relay->interface->entry, relay->port))
		name_tie(relay->data);
	return true;
}

static void relay_advance(void *state)
{
	struct relay *relay = state;
	struct peer *peer = relay->interface->peer;

	/* Refusals must not pile up for an agent that never reads. */
	while (peer && !peer_clogged(peer) && (relay->holding || relay_take(relay, peer))) {
		relay->holding = !relay_send(relay);
		relay->pause = relay->holding ? MIN(2 * relay->pause + 1, RELAY_PAUSE_MAX_MS) : 0;
		if (relay->holding) {
			timer_start(relay->retry, relay->pause);
			break;
		}
	}
}

static bool relay_is_holding(const void *state)
{
	return ((const struct relay *)state)->holding;
}

const struct mode datagram_mode = {
	.open = relay_open,
	.close = relay_close,
	.handle = relay_handle,
	.advance = relay_advance,
	.holds_input = relay_is_holding,
	.paced = true,
};
