#include "libdgram/conn/port_names.h"

#include <stdlib.h>

#include "protocol/extensions.h"

#define PORT_NAME_CHAINS 4096
#define RECENT_NAMES 61 /* by the address of the caller's text */

/* Chains only grow at their heads. So nothing needs a lock, and fork() may come at any instant. */
struct known_name {
	struct known_name *next;
	uint64_t number;
	char text[];
};

static struct known_name *_Atomic known_names[PORT_NAME_CHAINS];
static _Atomic uint32_t known_name_count;

static const struct known_name *chain_find(const struct known_name *known, uint64_t number)
{
	while (known && known->number != number)
		known = known->next;
	return known;
}

/* Returns 0 or -errno. */
static int port_names_add(const char *name, uint64_t number, uint32_t most)
{
	struct known_name *_Atomic *chain = &known_names[number % PORT_NAME_CHAINS];
	struct known_name *head = *chain, *added = NULL;
	const struct known_name *found;

	while (!(found = chain_find(head, number))) {
		if (!added && known_name_count >= most)
			return -ENOBUFS;
		if (!added && !(added = malloc(sizeof(*added) + strlen(name) + 1)))
			return -ENOMEM;
		added->next = head;
		added->number = number;
		memcpy(added->text, name, strlen(name) + 1);
		if (atomic_compare_exchange_strong(chain, &head, added)) {
			known_name_count++;
			return 0; /* NOLINT(clang-analyzer-unix.Malloc): the chain has it */
		}
	}
	free(added);
	return strcmp(found->text, name) == 0 ? 0 : -EEXIST;
}

/* A program may name its port anew for each send, and checking and hashing cost more than that. */
uint64_t dgram_port(const char *name)
{
	static const struct known_name *_Atomic recent[RECENT_NAMES];
	const struct known_name *_Atomic *slot = &recent[(uintptr_t)name % RECENT_NAMES];
	const struct known_name *known = *slot;

	if (known && name && strcmp(known->text, name) == 0)
		return known->number;

	uint64_t number = name && !name_fault(name) ? name_number(name) : 0;
	int result = number ? port_names_add(name, number, PORT_NAMES_MAX) : -EILSEQ;

	if (public_result(result) < 0)
		return DGRAM_BAD_NAME;
	*slot = chain_find(known_names[number % PORT_NAME_CHAINS], number);
	return number;
}

const char *port_names_find(uint64_t number)
{
	const struct known_name *known = chain_find(known_names[number % PORT_NAME_CHAINS], number);

	return known ? known->text : NULL;
}

const char *dgram_port_name(uint64_t port)
{
	return port_is_named(port) ? port_names_find(port) : NULL;
}

void port_names_on_name(dgram_conn *conn, const struct frame *frame)
{
	const char *name = frame_name(frame);

	(void)conn;
	if (name)
		port_names_add(name, frame->from ? topic_number(name) : name_number(name),
		               PORT_NAMES_SEEN_MAX);
}

/* May the frame be the first that a broker hears of its ports? A SEND on credit never is. */
static bool frame_opens_ports(const struct frame *frame)
{
	switch (frame->type) {
	case FRAME_SEND:
		return frame->flags & (FRAME_UNMETERED | FRAME_DESCRIPTORS);
	case FRAME_ASK:
	case FRAME_PROBE:
	case FRAME_CALL:
	case FRAME_REPLY:
	case FRAME_BIND:
	case FRAME_PURGE:
	case FRAME_WATCH:
	case FRAME_LIST:
	case FRAME_LINK:
	case FRAME_MEET:
	case FRAME_SUBSCRIBE:
	case FRAME_UNSUBSCRIBE:
		return true;
	default:
		return false;
	}
}

static bool frame_has_named_port(const struct frame *frame)
{
	return port_takes_messages(frame->to) || DGRAM_IS_NAMED(frame->to) ||
	       DGRAM_IS_NAMED(frame->from);
}

size_t port_names_introduce(const dgram_conn *conn, const struct frame *frame,
                            struct frame names[2])
{
	if (!frame_has_named_port(frame) || !frame_opens_ports(frame))
		return 0;

	const struct topic_name *topic =
		table_find(&conn->topics, struct topic_name, table_key(frame->to));
	const char *to = topic ? topic->text : dgram_port_name(frame->to);
	const char *from = dgram_port_name(frame->from);
	size_t count = 0;

	if (to)
		names[count++] = name_frame(to);
	if (from)
		names[count++] = name_frame(from);
	return count;
}

int port_names_check(const dgram_conn *conn, const struct frame *frame)
{
	/* A piece has offsets where other frames have ports. */
	if (!frame_has_named_port(frame) || frame->type == FRAME_PIECE)
		return 0;
	if (frame->to == DGRAM_BAD_NAME || frame->from == DGRAM_BAD_NAME)
		return -EILSEQ;
	if (!conn_connected(conn) || conn->connection.extensions & EXTENSION_NAMES)
		return 0;
	return frame->to == DGRAM_EVENTS || table_lookup(&conn->topics, table_key(frame->to)) ||
	                       dgram_port_name(frame->to) || dgram_port_name(frame->from)
	               ? -EPROTONOSUPPORT
	               : -EINVAL;
}
