/* Rendezvous operations on buffers whose bytes can be checked. */
#pragma once

#include <dgram/rendezvous.h>

/* Both live until the test ends. */
char *pattern(size_t size);
char *blank(size_t size);

/* These fail the test rather than return NULL. The transfer's memory lives until the test ends. */
dgram_transfer *start_send(dgram_conn *conn, struct dgram_meeting meeting, const void *data,
                           size_t size);
dgram_transfer *start_send_from_any(dgram_conn *conn, struct dgram_meeting meeting,
                                    const void *data, size_t size);
dgram_transfer *start_receive(dgram_conn *conn, struct dgram_meeting meeting, void *buffer,
                              size_t size);
dgram_transfer *start_receive_any(dgram_conn *conn, uint64_t port, void *buffer, size_t size);

#define MEETING(own, ...) ((struct dgram_meeting){ .port = (own), .partner = __VA_ARGS__ })

struct dgram_transfer_status status_of(dgram_transfer *transfer);

/* Keeps both moving, in one thread, until both are complete. `other` may be NULL. */
void complete(dgram_transfer *one, dgram_transfer *other);

/* The same, and both must have succeeded. */
void complete_well(dgram_transfer *one, dgram_transfer *other);
