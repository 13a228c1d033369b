#include "libdgram/bus/sites/link.h"

#include <dgram/link.h>
#include <stdlib.h>

#include "libdgram/conn/operation.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/query.h"
#include "libdgram/conn/waiter.h"
#include "protocol/extensions.h"
#include "protocol/name.h"
#include "protocol/piece.h"
#include "util/bytes.h"

#define PIECE_MAGIC 0x31504744 /* "DGP1" */
#define PIECE_HEADER_SIZE 32
#define PIECE_BYTES_MAX (DGRAM_PIECE_MAX - PIECE_HEADER_SIZE)
#define BACKLOG_MAX 256 /* pieces; more are dropped, and the broker sends them again */

struct backlogged {
	struct list node;
	struct piece piece;
	char bytes[PIECE_BYTES_MAX];
};

static bool pieces_take_notice(dgram_conn *conn, struct inbox_item *item,
                               struct dgram_message *message)
{
	(void)item;
	*message = (struct dgram_message){ .kind = DGRAM_PIECE };
	return conn->pieces.count > 0;
}

void pieces_init(dgram_conn *conn)
{
	list_init(&conn->pieces.backlog);
	list_init(&conn->pieces.notice.node);
	conn->pieces.notice.take = pieces_take_notice;
}

static void backlogged_free(dgram_conn *conn, struct backlogged *backlogged)
{
	list_remove(&backlogged->node);
	free(backlogged);
	if (--conn->pieces.count == 0)
		list_remove(&conn->pieces.notice.node);
}

void pieces_free(dgram_conn *conn)
{
	list_for_each(backlogged, &conn->pieces.backlog, struct backlogged, node)
		backlogged_free(conn, backlogged);
}

/* An empty piece stays apart, because that is how sessions are agreed. */
static bool piece_continues(const struct piece *last, const struct piece *next)
{
	return last->site == next->site && last->session == next->session && last->size > 0 &&
	       next->size > 0 && last->offset + last->size == next->offset &&
	       last->size + next->size <= PIECE_BYTES_MAX;
}

void pieces_on_piece(dgram_conn *conn, const struct frame *frame)
{
	struct list *backlog = &conn->pieces.backlog;
	struct backlogged *last = container_of(backlog->previous, struct backlogged, node);
	struct piece piece = frame_piece(frame);

	if (piece.size > DGRAM_LEN)
		return;
	if (list_empty(backlog) || !piece_continues(&last->piece, &piece)) {
		last = conn->pieces.count < BACKLOG_MAX ? malloc(sizeof(*last)) : NULL;
		if (!last)
			return;
		last->piece = piece;
		last->piece.size = 0;
		list_append(backlog, &last->node);
		conn->pieces.count++;
	}
	memcpy(last->bytes + last->piece.size, frame->data, piece.size);
	last->piece.size += piece.size;
	last->piece.taken = piece.taken;
	list_include(&conn->inbox, &conn->pieces.notice.node);
	waiters_notify(conn, ANY_KEY);
}

ssize_t dgram_link_take(dgram_conn *conn, uint32_t *site, char piece[DGRAM_PIECE_MAX],
                        unsigned flags)
{
	if (!conn || !site || !piece || flags != 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin(conn, 0);
	struct backlogged *first = list_first(&conn->pieces.backlog, struct backlogged, node);

	if (!first)
		return operation_end(&operation, -EAGAIN);

	struct writer writer = writer_over(piece, PIECE_HEADER_SIZE);
	ssize_t size = PIECE_HEADER_SIZE + (ssize_t)first->piece.size;

	write_u32(&writer, PIECE_MAGIC);
	write_u32(&writer, first->piece.flags);
	write_u64(&writer, first->piece.session);
	write_u64(&writer, first->piece.offset);
	write_u64(&writer, first->piece.taken);
	memcpy(piece + PIECE_HEADER_SIZE, first->bytes, first->piece.size);
	*site = first->piece.site;
	backlogged_free(conn, first);
	return operation_end(&operation, size);
}

static int piece_put(struct operation *operation, struct piece piece, struct reader *bytes)
{
	int result = operation_connect(operation);

	if (result < 0)
		return result;
	if (!(operation->conn->connection.extensions & EXTENSION_NAMES))
		piece.flags &= (uint8_t)~FRAME_KNOWS_NAMES;
	do {
		piece.size = (uint32_t)MIN(bytes->left, DGRAM_LEN);

		struct frame frame = piece_frame(&piece);

		memcpy(frame.data, read_bytes(bytes, piece.size), piece.size);
		result = output_put(operation, &frame, bytes->left > 0);
		piece.offset += piece.size;
	} while (result == 0 && bytes->left > 0);
	return result;
}

int dgram_link_put(dgram_conn *conn, uint32_t site, const void *piece, size_t size, unsigned flags)
{
	if (!conn || !piece || site == 0 || site > WIRE_SITE_MAX || flags != 0)
		return fail_with(EINVAL);

	struct reader reader = reader_over(piece, size);
	uint32_t magic = read_u32(&reader);
	struct piece header = { .site = (uint8_t)site };

	/* Other flags are how a later broker will say what more it can do. */
	header.flags = read_u32(&reader) & (FRAME_ANSWER_ME | FRAME_AGAIN | FRAME_KNOWS_NAMES);

	header.session = read_u64(&reader);
	header.offset = read_u64(&reader);
	header.taken = read_u64(&reader);
	if (reader.failed || magic != PIECE_MAGIC || size > DGRAM_PIECE_MAX)
		return fail_with(EBADMSG);

	struct operation operation = operation_begin_uninterruptible(conn);

	return (int)operation_end(&operation, piece_put(&operation, header, &reader));
}

/* Returns the number of this site. */
static int link_query(dgram_conn *conn, struct frame frame, uint32_t site, unsigned flags)
{
	uint64_t here;

	frame.type = FRAME_LINK;
	frame.to_site = (uint8_t)site;
	if (site > WIRE_SITE_MAX)
		return fail_with(EINVAL);
	return query_value(conn, frame, flags, &here) < 0 ? -1 : (int)here;
}

int dgram_link_attach(dgram_conn *conn, unsigned flags)
{
	return link_query(conn, (struct frame){ .link.action = LINK_ATTACH }, 0, flags);
}

int dgram_link_export(dgram_conn *conn, uint64_t first, uint64_t last, unsigned flags)
{
	struct frame export = { .to = first, .from = last, .link.action = LINK_EXPORT };

	return link_query(conn, export, 0, flags) < 0 ? -1 : 0;
}

int dgram_link_export_names(dgram_conn *conn, const char *pattern, unsigned flags)
{
	struct frame export = { .link.action = LINK_EXPORT_NAMES };

	if (!pattern || pattern_fault(pattern))
		return fail_with(EILSEQ);
	memcpy(export.link.pattern, pattern, strlen(pattern));
	return link_query(conn, export, 0, flags) < 0 ? -1 : 0;
}

int dgram_link_map(dgram_conn *conn, uint64_t port, struct dgram_address remote, unsigned flags)
{
	struct frame map = { .to = remote.port, .from = port, .link.action = LINK_MAP };

	if (remote.reserved != 0)
		return fail_with(EINVAL);
	return link_query(conn, map, remote.site, flags) < 0 ? -1 : 0;
}

int dgram_link_heard(dgram_conn *conn, uint32_t site, uint32_t round_trip_us, unsigned flags)
{
	struct frame heard = { .link = { .action = LINK_HEARD, .round_trip = round_trip_us } };

	return link_query(conn, heard, site, flags) < 0 ? -1 : 0;
}
