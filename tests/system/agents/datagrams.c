/* Datagram mode: an agent as an ordinary client of the bus, with the real services. */
#include <poll.h>

#include "protocol/services/locks.h"
#include "protocol/services/names.h"
#include "tests/system/agents/agents.h"

#define RAW 401
#define RAW_ENTRY "[agent raw]\nport = 401\nmode = datagram\nallow = console, names, locks, 7-8\n"

static int raw_join(const char *config)
{
	gateway_start(config);
	return agent_join("raw");
}

static void datagram_write(int fd, uint16_t port, const void *data, size_t size)
{
	char packet[2 + DGRAM_LEN] = { (char)(port >> 8), (char)port };

	memcpy(packet + 2, data, size);
	packet_write(fd, packet, 2 + size);
}

/* Returns its source. */
static uint16_t datagram_read(int fd, char *data)
{
	uint16_t port;

	tcp_expect(fd, "\0\0\0\146", 4);
	tcp_read(fd, &port, sizeof(port));
	tcp_read(fd, data, DGRAM_LEN);
	return ntohs(port);
}

TEST(datagrams_pass_both_ways)
{
	AUTO_CLOSE int fd = raw_join(RAW_ENTRY);
	dgram_conn *conn = bus_connect();
	char data[DGRAM_LEN];

	datagram_write(fd, 7, "out", 3);
	datagram_write(fd, 8, "", 0);
	assert_int_equal(expect_text(conn, 7, "out").from.port, RAW);
	expect_text(conn, 8, "");
	send_text(conn, RAW, 7, "in");
	assert_int_equal(datagram_read(fd, data), 7);
	assert_string_equal(data, "in");
}

TEST(it_reaches_the_console)
{
	struct process *console = START("dgram-console");
	int fd = raw_join(RAW_ENTRY);

	datagram_write(fd, 100, "05hello", 7);
	close(fd);
	WAIT_UNTIL(strcmp(process_out(console), "hello\n") == 0);
}

TEST(a_port_that_is_not_allowed_is_refused)
{
	AUTO_CLOSE int fd = raw_join(RAW_ENTRY);
	dgram_conn *conn = bus_connect_bound(9);
	char data[DGRAM_LEN];

	/* Only a call lets the agent send to a port that is not allowed. */
	send_text(conn, RAW, 9, "write to me");
	datagram_read(fd, data);
	datagram_write(fd, 9, "no", 2);
	packet_expect(fd, "\0\11\1", 3);
	AWAIT_LOG("raw cannot send to port 9");
	datagram_write(fd, 7, "yes", 3);
	expect_text(conn, 7, "yes");
	expect_nothing(conn, 9);
}

TEST(it_may_answer_each_call_once)
{
	int fd = raw_join("[agent raw]\nport = 401\nmode = datagram\n");
	dgram_conn *conn = bus_connect();
	uint32_t answered = start_call(conn, RAW, "one", 0), left = start_call(conn, RAW, "two", 0);
	struct dgram_message answer;
	char data[DGRAM_LEN];
	uint16_t port = datagram_read(fd, data);

	datagram_read(fd, data);
	datagram_write(fd, port, "first", 5);
	expect_answer(conn, answered, "first");
	datagram_write(fd, port, "again", 5);
	packet_expect(fd, (char[]){ (char)(port >> 8), (char)port, 1 }, 3);
	close(fd);
	assert_errno(dgram_conn_call_wait(conn, left, &answer, PATIENCE_MS), EPIPE);
}

TEST(a_packet_that_is_no_datagram_ends_the_connection)
{
	int fd = raw_join(RAW_ENTRY);

	packet_write(fd, "\0", 1);
	expect_closed(fd);
	AWAIT_LOG("bad length 1;");
	fd = agent_join("raw");
	length_write(fd, 103);
	expect_closed(fd);
	AWAIT_LOG("bad length 103;");
}

TEST(its_locks_and_names_go_when_it_does)
{
	START("dgram-locks");
	START("dgram-names");

	int fd = raw_join(RAW_ENTRY "[agent other]\nport = 402\nmode = datagram\n");
	AUTO_CLOSE int other = agent_join("other");
	dgram_conn *conn = bus_connect();
	struct dgram_lock lock;
	struct dgram_name name;
	char data[DGRAM_LEN];

	lock_datagram_encode(data, &(struct lock_datagram){ LOCK_TAKE, .name = "door" });
	datagram_write(fd, DGRAM_LOCKS_PORT, data, sizeof(data));
	assert_int_equal(datagram_read(fd, data), DGRAM_LOCKS_PORT);
	names_encode(data, &(struct names_datagram){ NAMES_ADD, .entry = { "here", 5 } });
	datagram_write(fd, DGRAM_NAMES_PORT, data, sizeof(data));
	assert_int_equal(datagram_read(fd, data), DGRAM_NAMES_PORT);

	agent_leave(fd_take(&other), "other");
	assert_errno(dgram_conn_lock(conn, "door", &lock, 0, 0), EAGAIN);
	assert_ok(dgram_conn_name_get(conn, "here", &name, 0, PATIENCE_MS));
	assert_int_equal(name.value, 5);

	close(fd);
	assert_ok(dgram_conn_lock(conn, "door", &lock, 0, PATIENCE_MS));
	WAIT_UNTIL(dgram_conn_name_get(conn, "here", &name, 0, PATIENCE_MS) < 0 && errno == ENOENT);
}

static bool name_is_at(dgram_conn *conn, uint64_t port, const char *name)
{
	struct names_datagram datagram = { .operation = NAMES_GET };
	struct dgram_message answer;
	char data[DGRAM_LEN];

	memcpy(datagram.entry.name, name, strlen(name) + 1);
	names_encode(data, &datagram);
	assert_ok(dgram_conn_call(conn, dgram_local(port), data, sizeof(data), &answer, 0,
	                          PATIENCE_MS));
	assert_true(names_decode(&datagram, answer.data));
	return datagram.status == NAMES_DONE;
}

/* The task fronts the service at port 200, and knows nothing of the other. */
TEST(so_do_names_through_the_task_and_at_another_port)
{
	START("dgram-names");
	START("dgram-names", "--port=201");
	START("dgram-name-task");

	int fd = raw_join(RAW_ENTRY "allow = 15, names:201\n");
	const char addname[DGRAM_LEN] = { [2] = 1, [28] = 1, 'a' };
	dgram_conn *conn = bus_connect();
	char data[DGRAM_LEN];

	datagram_write(fd, DGRAM_NAME_TASK_PORT, addname, sizeof(addname));
	assert_int_equal(datagram_read(fd, data), DGRAM_NAME_TASK_PORT);
	names_encode(data, &(struct names_datagram){ NAMES_ADD, .entry = { "a" } });
	datagram_write(fd, 201, data, sizeof(data));
	assert_int_equal(datagram_read(fd, data), 201);
	assert_true(name_is_at(conn, DGRAM_NAMES_PORT, "a") && name_is_at(conn, 201, "a"));
	close(fd);
	WAIT_UNTIL(!name_is_at(conn, DGRAM_NAMES_PORT, "a") && !name_is_at(conn, 201, "a"));
}

TEST(a_full_port_slows_only_that_agent, .config = "[port 7]\ndepth = 4\n")
{
	int fd = raw_join(RAW_ENTRY "[agent other]\nport = 402\nmode = datagram\nallow = 8\n");
	AUTO_CLOSE int other = agent_join("other");
	dgram_conn *conn = bus_connect();
	char data[DGRAM_LEN];

	for (int i = 0; i < 300; i++)
		datagram_write(fd, 7, text_format("%03d", i), 3);
	WAIT_UNTIL(bus_port(7).blocked == 1);
	datagram_write(other, 8, "past", 4);
	expect_text(conn, 8, "past");
	send_text(conn, RAW, 8, "it still hears");
	datagram_read(fd, data);
	close(fd);
	for (int i = 0; i < 300; i++)
		expect_text(conn, 7, text_format("%03d", i));
}

TEST(a_slow_port_gets_all_that_an_agent_left, .config = "[port 7]\ndepth = 1\n")
{
	int fd = raw_join("patience = 0.6\n" RAW_ENTRY);
	dgram_conn *conn = bus_connect();

	for (int i = 0; i < 32; i++)
		datagram_write(fd, 7, text_format("%02d", i), 2);
	close(fd);
	/* Each pause is well within the patience, and together they are well beyond it. */
	for (int i = 0; i < 32; i++) {
		expect_text(conn, 7, text_format("%02d", i));
		poll(NULL, 0, 50);
	}
}

TEST(an_agent_that_does_not_read_fills_its_port)
{
	AUTO_CLOSE int fd = raw_join(RAW_ENTRY);
	dgram_conn *conn = bus_connect();
	unsigned sent = 0, more;
	char data[DGRAM_LEN];

	while ((more = fill_port(conn, RAW)) > 0) {
		sent += more;
		assert_true(sent < 1000000);
		WAIT_UNTIL(agent_connected("raw") && task_asleep(gateway->pid));
	}
	while (sent-- > 0)
		datagram_read(fd, data);
	WAIT_UNTIL(bus_port(RAW).queued == 0);
}

TEST(refusals_do_not_pile_up)
{
	AUTO_CLOSE int fd = raw_join(RAW_ENTRY);

	assert_ok(setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ 4096 }, sizeof(int)));
	assert_true(agent_flood(fd, "raw", "\0\11", 2) < 64 * MIB);
}
