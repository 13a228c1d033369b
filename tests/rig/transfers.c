#include "tests/rig/transfers.h"

#include <sched.h>

#include "tests/rig/rig.h"

char *blank(size_t size)
{
	return keep(calloc(1, size + 1));
}

char *pattern(size_t size)
{
	char *bytes = blank(size + sizeof(uint64_t));

	for (size_t i = 0; i < size; i += sizeof(uint64_t))
		memcpy(bytes + i, &(uint64_t){ random_next() }, sizeof(uint64_t));
	return bytes;
}

static dgram_transfer *started(dgram_transfer *transfer)
{
	if (!transfer)
		FAIL("cannot start a transfer: %s", strerror(errno));
	return keep(transfer);
}

dgram_transfer *start_send(dgram_conn *conn, struct dgram_meeting meeting, const void *data,
                           size_t size)
{
	return started(dgram_start_send(conn, &meeting, data, size, NULL, NULL, 0));
}

dgram_transfer *start_send_from_any(dgram_conn *conn, struct dgram_meeting meeting,
                                    const void *data, size_t size)
{
	return started(dgram_start_send_from_any(conn, &meeting, data, size, NULL, NULL, 0));
}

dgram_transfer *start_receive(dgram_conn *conn, struct dgram_meeting meeting, void *buffer,
                              size_t size)
{
	return started(dgram_start_receive(conn, &meeting, buffer, size, NULL, NULL, 0));
}

dgram_transfer *start_receive_any(dgram_conn *conn, uint64_t port, void *buffer, size_t size)
{
	return started(dgram_start_receive_any(conn, &(struct dgram_meeting){ .port = port },
	                                       buffer, size, NULL, NULL, 0));
}

struct dgram_transfer_status status_of(dgram_transfer *transfer)
{
	struct dgram_transfer_status status;

	assert_ok(dgram_transfer_status(transfer, &status));
	return status;
}

void complete(dgram_transfer *one, dgram_transfer *other)
{
	for (uint64_t give_up = deadline_after(PATIENCE_MS); clock_now() < give_up; sched_yield()) {
		bool done = status_of(one).state == DGRAM_TRANSFER_COMPLETE;

		if ((!other || status_of(other).state == DGRAM_TRANSFER_COMPLETE) && done)
			return;
	}
	FAIL("a transfer did not complete");
}

void complete_well(dgram_transfer *one, dgram_transfer *other)
{
	complete(one, other);
	assert_int_equal(status_of(one).error, 0);
	if (other)
		assert_int_equal(status_of(other).error, 0);
}
