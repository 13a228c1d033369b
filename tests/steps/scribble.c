/* A client rewrites its shared page while the broker reads it, and another client loses nothing. */
#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>

#include "protocol/extensions.h"
#include "protocol/ring.h"
#include "tests/rig/raw.h"
#include "util/socket.h"

#define OWN_PORT 7
#define ROUNDS 1000
#define RINGS_LEAST 50 /* that the broker must have taken frames from */
#define HONEST_BURST 20
#define BUSY_FRAMES 32 /* of each half, where most of the scribbling is */
#define MARKER 0x7e57  /* as the serial of a PING that is in a packet */

static struct ring_page *shared;
static _Atomic bool finished;

/* One that the broker accepts. */
static struct frame frame_choose(void)
{
	static const struct frame frames[] = {
		{ FRAME_SEND, FRAME_UNMETERED, .to = OWN_PORT },
		{ FRAME_SEND, FRAME_UNMETERED, .to = OWN_PORT },
		{ FRAME_PROGRESS, .to = OWN_PORT },
		{ FRAME_PROGRESS, FRAME_RESUME, .to = OWN_PORT },
		{ FRAME_BIND, .to = OWN_PORT },
		{ FRAME_UNBIND, .to = OWN_PORT },
		{ FRAME_PURGE, .to = OWN_PORT },
	};

	return frames[random_below(ARRAY_SIZE(frames))];
}

static void frames_flip(size_t word, uint32_t bits)
{
	for (size_t i = 0; i < 2 * (size_t)BUSY_FRAMES; i++)
		((volatile uint32_t *)&shared->halves[i % 2][i / 2])[word] ^= bits;
}

/* Spoils one field of many frames for an instant, to come between a check and a use. */
static void frames_flicker(void)
{
	size_t word = random_below(offsetof(struct frame, data) / sizeof(uint32_t) + 1);
	uint32_t bits = (uint32_t)random_next();

	frames_flip(word, bits);
	frames_flip(word, bits);
}

static void word_spoil(void)
{
	struct page *page = &shared->page;
	struct slot *slot = page->slots;
	_Atomic uint32_t *words[] = {
		&page->ring_state, &page->ring_start, &page->taken, &page->answers,
		&page->refusals,   &slot->cursor,     &slot->alarm, &slot->claims[0],
	};

	*words[random_below(ARRAY_SIZE(words))] +=
		random_below(2) ? random_below(5) - 2 : (uint32_t)random_next();
}

static void scribble(unsigned sequence)
{
	random_choose_sequence(sequence);
	while (!finished) {
		struct frame *frame = &shared->halves[random_below(2)][random_below(BUSY_FRAMES)];
		unsigned choice = random_below(1024);

		if (choice == 0)
			sched_yield();
		else if (choice < 4)
			word_spoil();
		else if (choice < 512)
			frames_flicker();
		else
			*frame = frame_choose();
	}
}

static int page_create(void)
{
	int fd = memfd_create("page", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	assert_ok(ftruncate(fd, sizeof(*shared)));
	assert_ok(fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK));
	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	assert_true(shared != MAP_FAILED);
	for (size_t i = 0; i < 2 * (size_t)WIRE_RING_FRAMES; i++)
		shared->halves[i % 2][i / 2] = frame_choose();
	return fd;
}

static int scribbler_connect(int page)
{
	struct frame hello = { FRAME_HELLO, .hello = { WIRE_MAGIC, WIRE_VERSION,
		                                       EXTENSION_RING | EXTENSION_NAMES } };
	int fd = bus_connect_bare();

	assert_ok(socket_send_fd(fd, &hello, sizeof(hello), page));
	assert_true(raw_receive(fd).result.extensions & EXTENSION_RING);
	return fd;
}

/* Gives how many frames the broker has taken. False: it has ended the connection. */
static bool scribbler_ping(int fd, uint32_t *taken)
{
	static struct frame frames[WIRE_PACKET_FRAMES];
	ssize_t size = send(fd, &(struct frame){ FRAME_PING, .serial = MARKER }, sizeof(*frames),
	                    MSG_NOSIGNAL);

	while (size > 0 && (size = recv(fd, frames, sizeof(frames), 0)) > 0) {
		for (size_t i = 0; i < packet_frames((size_t)size); i++) {
			*taken = frames[i].result.taken;
			if (frames[i].type == FRAME_RESULT && frames[i].serial == MARKER)
				return true;
		}
	}
	return false;
}

/* Has the broker read the ring behind a packet. Returns how many frames it took there, or -1. */
static int scribbler_offer_ring(int fd)
{
	uint32_t before, after,
		count = random_below(random_below(16) ? BUSY_FRAMES : RING_COUNT + 1);

	if (!scribbler_ping(fd, &before))
		return -1;
	shared->page.ring_start = shared->page.taken + 1;
	shared->page.ring_state = RING_OPEN | random_below(2) * RING_HALF | count;
	for (int i = 0; i < 2; i++)
		if (!scribbler_ping(fd, &after))
			return -1;
	return (int)(after - before - 2);
}

TEST(a_client_that_rewrites_its_page_costs_another_nothing)
{
	/* No scribbled number comes near that of a name. */
	uint64_t port = dgram_port("honest");
	dgram_conn *sender = bus_connect(), *receiver = bus_connect_bound(port);
	AUTO_CLOSE int page = page_create(), fd = -1;
	struct thread *thread = thread_start(scribble, 1);

	for (unsigned round = 0, rings = 0; round < ROUNDS || rings < RINGS_LEAST; round++) {
		if (fd < 0)
			fd = scribbler_connect(page);
		send_numbers(sender, port, round * HONEST_BURST, HONEST_BURST);

		int taken = scribbler_offer_ring(fd);

		rings += taken > 0;
		if (taken < 0)
			fd_close(&fd);
		for (unsigned i = 0; i < HONEST_BURST; i++) {
			struct dgram_message message = expect_kind(receiver, port, DGRAM_DATAGRAM);

			assert_int_equal(number_in(message.data), round * HONEST_BURST + i);
			dgram_message_free(&message);
		}
	}
	finished = true;
	thread_join(thread);
	expect_nothing(receiver, port);
}
