/*
 * pthread_cancel() of a thread that waits in the library.
 *
 * Not in the threaded suite: once a thread is cancelled in poll(), ThreadSanitizer no longer sees
 * the locks that it takes, and reports all that its cleanup handlers do.
 */
#include "tests/rig/rig.h"

static dgram_conn *shared;

static void receive_hello(unsigned port)
{
	expect_text(shared, port, "hello");
}

/* The first thread to wait reads the socket for the rest, so both roles are tried. */
TEST(a_cancelled_receiver_leaves_the_handle_to_the_others)
{
	shared = bus_connect();

	struct thread *first = thread_block(shared, receive_hello, 7);
	struct thread *second = thread_block(shared, receive_hello, 8);
	struct thread *survivor = thread_block(shared, receive_hello, 9);

	thread_cancel(second);
	thread_cancel(first);
	send_text(bus_connect(), 9, 0, "hello");
	thread_join(survivor);
	send_text(shared, 7, 0, "hello");
	receive_hello(7);
}

static void send_hello(unsigned port)
{
	send_text(shared, port, 0, "hello");
}

TEST(a_cancelled_sender_has_sent_nothing, .config = "[port 7]\ndepth = 4\n")
{
	dgram_conn *filler = bus_connect();
	unsigned count = fill_port(filler, 7);

	bus_disconnect(filler);
	shared = bus_connect();

	struct thread *sender = thread_start(send_hello, 7);

	WAIT_UNTIL(bus_port(7).blocked == 1);
	thread_cancel(sender);
	expect_numbers(shared, 7, 0, count);
	expect_nothing(shared, 7);
}
