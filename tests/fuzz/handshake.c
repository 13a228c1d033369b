/*
 * The first packet of a connection, through a real socket into the whole broker. Only a sound one
 * is welcomed, an id goes back only to the process that had it, and no descriptor is kept.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>

#include "broker/io/away_client.h"
#include "broker/io/client.h"
#include "protocol/extensions.h"
#include "protocol/ring.h"
#include "tests/fuzz/fuzz.h"
#include "util/socket.h"

#define WIRES 3
#define HANDSHAKES_MAX 16

/* The connections of an earlier broker. */
enum {
	AWAY_OURS = 1,
	AWAY_OTHER_USER,
	AWAY_OTHER_PROCESS,
};

static struct server server;
static int pages[6]; /* the first is sound, and so is the second for a client with no ring */
static bool ours_resumed;

static int page_make(size_t size, int seals)
{
	int fd = memfd_create("page", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	assert_ok(ftruncate(fd, (off_t)size));
	assert_ok(fcntl(fd, F_ADD_SEALS, seals));
	return fd;
}

static void pages_make(void)
{
	pages[0] = page_make(sizeof(struct ring_page), F_SEAL_SHRINK);
	pages[1] = page_make(sizeof(struct page), F_SEAL_SHRINK);
	pages[2] = page_make(sizeof(struct page) - 1, F_SEAL_SHRINK);
	pages[3] = page_make(sizeof(struct ring_page), F_SEAL_GROW);
	pages[4] = page_make(sizeof(struct ring_page), F_SEAL_SHRINK | F_SEAL_WRITE);
	assert_ok(pages[5] = open("/dev/zero", O_RDWR | O_CLOEXEC));
}

static bool page_is_sound(int fd, const struct frame *hello)
{
	return fd == pages[0] || (fd == pages[1] && !(hello->hello.extensions & EXTENSION_RING));
}

static void broker_start(const struct policy *policy)
{
	const uint32_t pid = (uint32_t)getpid(), uid = geteuid();
	const struct dgram_stamp away[] = {
		{ .connection = AWAY_OURS, .pid = pid, .uid = uid },
		{ .connection = AWAY_OTHER_USER, .pid = pid, .uid = uid + 1 },
		{ .connection = AWAY_OTHER_PROCESS, .uid = uid },
	};

	assert_int_equal(server_init(&server, policy), 0);
	assert_in_range(snprintf(server.listener.path, sizeof(server.listener.path), "%s/bus",
	                         fuzz_directory()),
	                0, sizeof(server.listener.path) - 1);
	for (size_t i = 0; i < ARRAY_SIZE(away); i++)
		away_client_add(&server, &away[i], NEVER, true);
	assert_int_equal(table_count(&server.bus.peers), ARRAY_SIZE(away));
	ours_resumed = false;
}

static int wire_open(void)
{
	int ends[2];

	assert_ok(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends));
	server_begin_step(&server);
	client_accept(&server, ends[1]);
	server_end_step(&server);
	return ends[0];
}

/* Lets the broker act. Returns its next frame, or one of type 0 if it has closed the connection. */
static struct frame wire_hear(int wire)
{
	struct frame frame = { 0 };

	assert_ok(event_base_loop(server.events, EVLOOP_NONBLOCK));
	assert_ok(recv(wire, &frame, sizeof(frame), 0));
	return frame;
}

static void welcome_check(const struct frame *welcome, const struct frame *hello)
{
	assert_int_equal(welcome->type, FRAME_RESULT);
	assert_int_equal(welcome->result.error, 0);
	assert_int_equal(welcome->result.value, WIRE_VERSION);
	assert_true(welcome->pid == (uint32_t)getpid() && welcome->uid == geteuid());
	if (hello->connection == AWAY_OURS && !ours_resumed) {
		assert_int_equal(welcome->connection, AWAY_OURS);
		ours_resumed = true;
	} else {
		assert_true(welcome->connection > AWAY_OTHER_PROCESS);
	}
}

static void refusal_check(int wire, const struct frame *answer)
{
	if (answer->type == 0)
		return;
	assert_int_equal(answer->result.error, EPROTONOSUPPORT);
	assert_int_equal(wire_hear(wire).type, 0);
}

static void wire_send_hello(int wire, struct reader *input)
{
	struct frame packet[2] = { { FRAME_HELLO, .hello = { WIRE_MAGIC, WIRE_VERSION } } };
	const struct frame *hello = packet;
	size_t size = fuzz_rarely(input) ? read_u16(input) % sizeof(packet) : sizeof(*hello);
	size_t fd_count = fuzz_below(input, fuzz_rarely(input) ? SOCKET_FDS_MAX + 1 : 2);
	int fds[SOCKET_FDS_MAX];

	for (size_t i = 0; i < fd_count; i++)
		fds[i] = fuzz_below(input, 4) < 3 ? pages[0] : CHOOSE(input, pages);
	packet->connection = fuzz_number(input);
	packet->hello.extensions = fuzz_below(input, 2) ? EXTENSION_RING : 0;
	if (fuzz_rarely(input))
		packet->hello.version = (uint32_t)fuzz_number(input);
	fuzz_spoil(input, packet, offsetof(struct frame, hello) + sizeof(hello->hello));
	assert_ok(socket_send_fds(wire, packet, size, fds, fd_count));

	struct frame answer = wire_hear(wire);

	if (size == sizeof(*hello) && hello->type == FRAME_HELLO && hello->flags == 0 &&
	    memcmp(hello->hello.magic, WIRE_MAGIC, strlen(WIRE_MAGIC)) == 0 &&
	    hello->hello.version > 0 &&
	    (fd_count == 0 || (fd_count == 1 && page_is_sound(fds[0], hello))))
		welcome_check(&answer, hello);
	else
		refusal_check(wire, &answer);
}

void fuzz_one(struct reader *input)
{
	if (pages[0] == 0)
		pages_make();

	size_t descriptors = directory_size("/proc/self/fd");
	struct policy *policy = policy_new(0);
	int wires[WIRES] = { -1, -1, -1 };

	broker_start(policy);
	for (int i = 0; i < HANDSHAKES_MAX && fuzz_more(input); i++) {
		int *wire = &CHOOSE(input, wires);

		fd_close(wire);
		*wire = wire_open();
		wire_send_hello(*wire, input);
	}
	server_quiesce(&server);
	server_finish(&server);
	for (size_t i = 0; i < WIRES; i++)
		fd_close(&wires[i]);
	for (size_t quota = 0; quota < QUOTA_COUNT; quota++)
		assert_int_equal(server.bus.used[quota], 0);
	assert_int_equal(directory_size("/proc/self/fd"), descriptors);
	policy_free(policy);
}
