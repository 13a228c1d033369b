/* Objects, calls and connections, through the library at both ends. */
#include <poll.h>

#include "libdgram-cap/conn/connection.h"
#include "tests/system/capabilities/cap.h"

struct record {
	unsigned invoked, released;
	char text[16];
	dgram_cap *kept;
};

static void note(void *context, const struct dgram_cap_message *message)
{
	struct record *record = context;

	record->invoked++;
	snprintf(record->text, sizeof(record->text), "%.*s", (int)message->size,
	         (const char *)message->data);
}

static void echo(void *context, const struct dgram_cap_message *message, dgram_cap *reply)
{
	((struct record *)context)->invoked++;
	if (reply)
		assert_ok(dgram_cap_invoke(reply, message));
}

static void ignore(void *context, const struct dgram_cap_message *message, dgram_cap *reply)
{
	(void)reply;
	note(context, message);
}

static void postpone(void *context, const struct dgram_cap_message *message, dgram_cap *reply)
{
	note(context, message);
	((struct record *)context)->kept = dgram_cap_ref(reply);
}

static void release(void *context)
{
	((struct record *)context)->released++;
}

/* Takes over an object of one loop, and returns it as the other sees it. They may be the same. */
static dgram_cap *across(dgram_cap_loop *from, dgram_cap *object, dgram_cap_loop *to)
{
	dgram_cap *import;
	int ends[2];

	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	assert_ok(dgram_cap_connect(from, ends[0], &object, 1, NULL, 0, 0));
	assert_ok(dgram_cap_connect(to, ends[1], NULL, 0, &import, 1, 0));
	close(ends[0]);
	close(ends[1]);
	dgram_cap_unref(object);
	return import;
}

static dgram_cap *remote(dgram_cap_loop *loop, dgram_cap_handler *handler, struct record *record)
{
	return across(loop, made(dgram_cap_new(loop, handler, release, record, 0)), loop);
}

#define RUN_UNTIL(loop, condition) WAIT_UNTIL((dgram_cap_loop_run(loop, 0), condition))

TEST(a_call_carries_bytes_objects_and_descriptors_there_and_back, .no_bus = true)
{
	struct record record = { 0 }, other = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *mine = made(dgram_cap_new(scene.loop, echo, NULL, &other, 0));
	AUTO_CLOSE int fd = open("file", O_WRONLY | O_CREAT, 0600);
	struct dgram_cap_message *answer =
		dgram_cap_call(remote(scene.loop, echo, &record),
	                       &(struct dgram_cap_message){ "abcde", 5, &mine, 1, &fd, 1 });

	assert_int_equal(answer->size, 5);
	assert_memory_equal(answer->data, "abcde", 5);
	assert_ptr_equal(answer->caps[0], mine);
	assert_int_equal(fcntl(answer->fds[0], F_GETFD), FD_CLOEXEC);
	assert_int_equal(write(answer->fds[0], "x", 1), 1);
	assert_string_equal(file_read("file"), "x");
	dgram_cap_answer_free(answer);
}

TEST(the_largest_message_passes_and_a_larger_one_is_refused, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *server = remote(scene.loop, echo, &record), *caps[DGRAM_CAP_OBJECTS_MAX];
	char *bytes = keep(calloc(1, DGRAM_CAP_DATA_MAX));
	int fds[DGRAM_CAP_FDS_MAX + 1] = { 0 };
	const struct dgram_cap_message most = { bytes, DGRAM_CAP_DATA_MAX - 4,
		                                caps,  DGRAM_CAP_OBJECTS_MAX - 1,
		                                fds,   DGRAM_CAP_FDS_MAX };
	struct dgram_cap_message more[] = { most, most, most };

	for (size_t i = 0; i < ARRAY_SIZE(caps); i++)
		caps[i] = server;
	bytes[most.size - 1] = 'z';

	struct dgram_cap_message *answer = dgram_cap_call(server, &most);

	assert_true(answer && answer->size == most.size && !memcmp(answer->data, bytes, most.size));
	assert_int_equal(answer->fd_count, most.fd_count);
	dgram_cap_answer_free(answer);
	more[0].size++, more[1].cap_count++, more[2].fd_count++;
	for (size_t i = 0; i < ARRAY_SIZE(more); i++)
		assert_null_errno(dgram_cap_call(server, &more[i]), EMSGSIZE);
}

TEST(a_dropped_continuation_fails_the_call, .no_bus = true)
{
	struct record record = { 0 }, answer = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *server = remote(scene.loop, ignore, &record);

	assert_null_errno(dgram_cap_call(server, TEXT("Ping")), ECONNRESET);
	assert_ok(dgram_cap_call_start(server, TEXT("Ping"), note, &answer));
	RUN_UNTIL(scene.loop, answer.invoked);
	assert_string_equal(answer.text, "ECon");
	assert_int_equal(record.invoked, 2);
}

TEST(a_broken_connection_fails_the_call_and_all_later_ones, .no_bus = true)
{
	struct record record = { 0 }, answer = { 0 };
	SCENE scene = scene_empty();
	dgram_cap_loop *other = dgram_cap_loop_new(0);
	dgram_cap *server =
		across(other, dgram_cap_new(other, postpone, release, &record, 0), scene.loop);

	assert_ok(dgram_cap_call_start(server, TEXT("Ping"), note, &answer));
	RUN_UNTIL(other, record.kept);
	dgram_cap_loop_free(other);
	assert_int_equal(record.released, 1);
	assert_null_errno(dgram_cap_call(server, TEXT("Ping")), ECONNRESET);
	RUN_UNTIL(scene.loop, answer.invoked);
	assert_string_equal(answer.text, "ECon");
	assert_errno(dgram_cap_invoke(server, TEXT("Ping")), ECONNRESET);
}

TEST(a_late_answer_is_not_taken_for_the_next_calls, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *server = remote(scene.loop, postpone, &record);

	assert_ok(dgram_cap_loop_set(scene.loop, DGRAM_CAP_TIMEOUT, BRIEFLY_MS));
	assert_null_errno(dgram_cap_call(server, TEXT("One.")), ETIMEDOUT);
	RUN_UNTIL(scene.loop, record.kept);
	assert_ok(dgram_cap_invoke(record.kept, TEXT("Late")));
	assert_errno(dgram_cap_invoke(record.kept, TEXT("More")), ECONNRESET);
	assert_null_errno(dgram_cap_call(server, TEXT("Two.")), ETIMEDOUT);
}

TEST(calls_leave_no_references_behind, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *server = remote(scene.loop, echo, &record);
	dgram_cap *mine = dgram_cap_new(scene.loop, echo, NULL, &record, 0);

	assert_ok(dgram_cap_loop_set(scene.loop, DGRAM_CAP_MEMORY, 16384));
	for (int i = 0; i <= CONNECTION_REFERENCES_MAX; i++)
		assert_int_equal(answer_to(server, &(struct dgram_cap_message){ "Okay", 4, &mine,
		                                                                .cap_count = 1 }),
		                 0);
}

TEST(an_object_is_forwarded_and_released_along_a_chain_of_connections, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *server = remote(scene.loop, echo, &record);

	for (int hop = 0; hop < 3; hop++)
		server = across(scene.loop, server, scene.loop);
	assert_int_equal(answer_to(server, TEXT("RMth")), ENOSYS);
	assert_int_equal(record.released, 0);
	dgram_cap_unref(server);
	WAIT_UNTIL(dgram_cap_loop_run(scene.loop, 0) == 0);
	assert_int_equal(record.released, 1);
}

TEST(the_descriptor_polls_readable_exactly_while_there_is_work, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *targets[] = { dgram_cap_new(scene.loop, echo, NULL, &record, 0),
		                 remote(scene.loop, echo, &record) };
	struct pollfd poller = { .fd = dgram_cap_loop_fd(scene.loop), .events = POLLIN };

	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		struct record answers = { 0 };

		for (int call = 0; call < 2 * LOOP_STEPS_MAX; call++)
			assert_ok(dgram_cap_call_start(targets[i], TEXT("Ping"), note, &answers));
		assert_int_equal(answers.invoked, 0);
		while (poll(&poller, 1, 0) > 0)
			assert_ok(dgram_cap_loop_run(scene.loop, 0));
		assert_int_equal(answers.invoked, 2 * LOOP_STEPS_MAX);
	}
}

TEST(two_ends_that_flood_each_other_both_finish, .no_bus = true)
{
	struct record record = { 0 }, answers = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *mine = dgram_cap_new(scene.loop, echo, NULL, &record, 0), *theirs[2];
	const struct dgram_cap_message large = { .data = keep(calloc(1, 100000)), .size = 100000 };
	int ends[2];

	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	for (int i = 0; i < 2; i++) {
		assert_ok(dgram_cap_connect(scene.loop, ends[i], &mine, 1, &theirs[i], 1, 0));
		close(ends[i]);
	}
	for (int i = 0; i < 40; i++)
		assert_ok(dgram_cap_call_start(theirs[i % 2], &large, note, &answers));
	RUN_UNTIL(scene.loop, answers.invoked == 40);
	assert_int_equal(record.invoked, 40);
}

TEST(a_peer_that_is_far_behind_refuses_more_and_stays_connected, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *server = remote(scene.loop, echo, &record);
	const struct dgram_cap_message large = { .data = keep(calloc(1, 1 << 20)),
		                                 .size = 1 << 20 };
	unsigned sent = 0;

	while (dgram_cap_invoke(server, &large) == 0)
		sent++;
	assert_int_equal(errno, ENOBUFS);
	assert_in_range(sent, 1, CONNECTION_BACKLOG_MAX >> 20);
	RUN_UNTIL(scene.loop, record.invoked == sent);
	assert_int_equal(answer_to(server, TEXT("Okay")), 0);
}

static void call_from_within(void *context, const struct dgram_cap_message *message,
                             dgram_cap *reply)
{
	assert_null_errno(dgram_cap_call(reply, message), EDEADLK);
	assert_errno(dgram_cap_loop_run(context, 0), EDEADLK);
	assert_ok(dgram_cap_invoke(reply, message));
}

TEST(a_wait_that_could_never_end_is_refused, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty();

	assert_int_equal(answer_to(dgram_cap_new(scene.loop, call_from_within, NULL, scene.loop, 0),
	                           TEXT("Okay")),
	                 0);
	assert_null_errno(
		dgram_cap_call(dgram_cap_new(scene.loop, postpone, NULL, &record, 0), TEXT("Ping")),
		EDEADLK);
}

TEST(bad_arguments_are_refused, .no_bus = true)
{
	struct record record = { 0 };
	SCENE scene = scene_empty(), other = scene_empty();
	dgram_cap *mine = dgram_cap_new(scene.loop, echo, NULL, &record, DGRAM_CAP_ONCE);
	dgram_cap *foreign = dgram_cap_new(other.loop, echo, NULL, &record, 0);
	AUTO_CLOSE int packets = socket(AF_UNIX, SOCK_SEQPACKET, 0);

	assert_errno(dgram_cap_invoke(mine, &(struct dgram_cap_message){ .caps = &foreign, 1 }),
	             EINVAL);
	assert_errno(dgram_cap_invoke(mine, &(struct dgram_cap_message){ .fds = &(int){ -1 }, 1 }),
	             EBADF);
	assert_errno(dgram_cap_invoke(NULL, TEXT("")), EINVAL);
	assert_errno(dgram_cap_open(mine, NULL, O_RDONLY, 0), EINVAL);
	assert_errno(dgram_cap_connect(scene.loop, packets, &mine, 1, NULL, 0, 0), EPROTOTYPE);
	assert_errno(dgram_cap_loop_set(scene.loop, DGRAM_CAP_MEMORY, -1), EINVAL);
	assert_null_errno(dgram_cap_loop_new(1), EINVAL);
	assert_null_errno(dgram_cap_maker(scene.loop, "fs_op"), ENOENT);
	assert_ok(dgram_cap_invoke(mine, TEXT("")));
	assert_errno(dgram_cap_invoke(mine, TEXT("")), ECONNRESET);
}

static void program_returns_a_value(void)
{
	SCENE scene = scene_empty();

	assert_null_errno(dgram_cap_inherit(scene.loop, ""), ENOENT);
	assert_null_errno(dgram_cap_inherit(scene.loop, "return"), ENOENT);
	assert_ok(
		dgram_cap_invoke(made(dgram_cap_inherit(scene.loop, "return_cont")), TEXT("Done")));
	dgram_cap_unref(made(dgram_cap_inherit(scene.loop, "first")));
}

TEST(programs_inherit_one_connection_in_turn_with_its_empty_slots, .no_bus = true)
{
	struct record record = { 0 }, result = { 0 };
	SCENE scene = scene_empty();
	dgram_cap *exports[] = { dgram_cap_new(scene.loop, echo, release, &record, 0), NULL, NULL,
		                 dgram_cap_return_cont(scene.loop, note, &result) };
	int ends[2];

	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));

	AUTO_CLOSE int ours = ends[0], theirs = ends[1];

	assert_ok(dgram_cap_connect(scene.loop, ours, exports, ARRAY_SIZE(exports), NULL, 0, 0));
	dgram_cap_unref(exports[0]);
	setenv("PLASH_COMM_FD", text_format("%d", theirs), true);
	setenv("PLASH_CAPS", "first;;;return_cont;", true);
	child_run(0, program_returns_a_value);
	child_run(0, program_returns_a_value);
	assert_int_equal(answer_to(dgram_cap_inherit(scene.loop, "first"), TEXT("Okay")), 0);
	assert_int_equal(result.invoked, 1);
	assert_string_equal(result.text, "Done");
	assert_int_equal(record.released, 0);
}

TEST(a_missing_or_malformed_inheritance_is_told_apart, .no_bus = true)
{
	static const char *const numbers[] = { "", "-1", "3x", " 3", "99999999999" };
	SCENE scene = scene_empty();

	unsetenv("PLASH_COMM_FD");
	setenv("PLASH_CAPS", "fs_op", true);
	assert_null_errno(dgram_cap_inherit(scene.loop, "fs_op"), ENOTCONN);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		setenv("PLASH_COMM_FD", numbers[i], true);
		assert_null_errno(dgram_cap_inherit(scene.loop, "fs_op"), EINVAL);
	}
	setenv("PLASH_COMM_FD", "999", true);
	assert_null_errno(dgram_cap_inherit(scene.loop, "fs_op"), EBADF);
}
