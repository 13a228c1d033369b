/* dgram-fs on a real bus, and dgramctl fs. */
#include <grp.h>
#include <signal.h>

#include "protocol/services/fs.h"
#include "tests/paths.h"
#include "tests/system/broker/lingering-socket.h"
#include "tests/system/capabilities/wire.h"
#include "tests/system/dgramctl/dgramctl.h"

#define FS(...) RUN("dgramctl", "fs", __VA_ARGS__)

static void grants_write(const char *lines)
{
	tree_make();
	file_write("fs.conf",
	           text_format("[grant files]\ndirectory = %s\n%s\n", working_path("root"), lines));
}

static struct process *fs_start(const char *lines)
{
	grants_write(lines);
	return START("dgram-fs", "--config", "fs.conf");
}

static int grant_request(dgram_conn *conn)
{
	return dgram_cap_request_grant(conn, "files", 0, PATIENCE_MS);
}

/* How many descriptors the service has once it has started, while it has no client. */
static size_t descriptors_at_rest(const struct process *service)
{
	assert_errno(dgram_cap_request_grant(bus_connect(), "other", 0, PATIENCE_MS), ENOENT);
	WAIT_UNTIL(task_asleep(service->pid));
	return process_descriptors(service->pid);
}

static struct process *put(const char *path, const char *input)
{
	return process_finish(
		LAUNCH(.argv = ARGV("dgramctl", "fs", "files", "put", path), .input = input));
}

TEST(files_are_put_listed_read_and_removed)
{
	fs_start("write = *");
	process_succeed(put("d/new\n\033", "text\n"));
	assert_string_equal(file_read("root/d/new\n\033"), "text\n");
	assert_string_equal(process_out(FS("files", "ls", "d")),
	                    "TYPE       SIZE  NAME\nfile          2  a\ndirectory     -  e\nfile   "
	                    "       5  new\\x0a\\x1b\n");
	assert_contains(process_out(FS("files", "ls", "--json")), "\"name\": \"hello\"");
	assert_string_equal(process_out(FS("files", "cat", "/hello")), "hi\n");
	process_succeed(FS("files", "rm", "hello"));
	process_succeed(FS("files", "rm", "d/e"));
	assert_false(file_exists("root/hello") || file_exists("root/d/e"));
	assert_fails(FS("files", "cat", "../secret"), 1, "No such file");
	assert_fails(FS("files", "cat", "d"), 1, "Is a directory");
	assert_fails(FS("files", "rm", "d"), 1, "not empty");
}

TEST(put_replaces_a_file_whole_or_not_at_all_and_keeps_its_mode)
{
	fs_start("write = *");
	assert_ok(chmod("root/hello", 0666));
	shell("dgramctl fs files cat hello | tr a-z A-Z | dgramctl fs files put hello");
	assert_fails(RUN("sh", "-c", "dgramctl fs files put hello <."), 1, "standard input");
	assert_string_equal(shell("cat root/hello; stat -c %%a root/hello; ls -A root"),
	                    "HI\n666\nd\nhello\n");
	assert_ok(symlink("hello", "root/link"));
	process_succeed(put("link", "through"));
	assert_string_equal(file_read("root/hello"), "through");
}

TEST(an_interrupted_put_leaves_no_temporary_file)
{
	fs_start("write = *");

	struct process *writer =
		START("sh", "-c", "mkfifo in; exec dgramctl fs files put hello <>in");

	WAIT_UNTIL(directory_size("root") == 3);
	assert_int_equal(process_stop(writer)->code, 128 + SIGTERM);
	assert_string_equal(process_err(writer), "");
	assert_string_equal(shell("cat root/hello; ls -A root"), "hi\nd\nhello\n");
}

TEST(put_neither_installs_nor_removes_a_file_that_took_its_temporary_name)
{
	fs_start("write = *");
	assert_ok(mkfifo("in", 0600));
	for (int interrupted = 0; interrupted < 2; interrupted++) {
		AUTO_CLOSE int input = open("in", O_RDWR | O_CLOEXEC);
		struct process *writer = START("sh", "-c", "exec dgramctl fs files put hello <in");

		WAIT_UNTIL(directory_size("root") == 3);
		shell("echo other >other; mv other root/.dgramctl-*");
		if (interrupted) {
			process_stop(writer);
		} else {
			fd_close(&input);
			assert_fails(writer, 1, "cannot write 'hello'");
		}
		assert_string_equal(shell("cat root/hello root/.dgramctl-*; rm root/.dgramctl-*"),
		                    "hi\nother\n");
	}
}

TEST(a_reader_cannot_write)
{
	views_need();
	fs_start("read = *");
	assert_string_equal(process_out(FS("files", "cat", "hello")), "hi\n");
	assert_fails(put("hello", "x"), 1, "only read");
	assert_fails(put("new", "x"), 1, "only read");
	assert_fails(FS("files", "rm", "hello"), 1, "only read");
}

TEST(without_a_configuration_nothing_is_granted)
{
	if (file_exists(SYSCONFDIR "/dgram/dgram-fs.conf"))
		test_skip("this machine has a configuration");
	START("dgram-fs");
	assert_fails(FS("files", "ls", "/"), 1, "none of that name for you");
}

TEST(mistakes_and_an_absent_service_have_their_exit_codes)
{
	assert_int_equal(FS("files", "mv", "x")->code, 2);
	assert_int_equal(FS("files", "cat")->code, 2);
	assert_int_equal(FS("no/name", "ls")->code, 2);
	assert_int_equal(FS("files", "ls", "--timeout", "0.02")->code, 3);
}

TEST(a_request_waits_for_the_service)
{
	struct process *early = START("dgramctl", "fs", "files", "cat", "hello");

	WAIT_UNTIL(bus_counter("queued") == 1);
	fs_start("write = *");
	assert_string_equal(process_out(process_succeed(early)), "hi\n");
}

static void ask_as_staff(void)
{
	assert_ok(setgroups(1, &(gid_t){ STAFF }));
	assert_ok(setgid(CAROL + GROUP_OFFSET));
	assert_ok(setuid(CAROL));

	dgram_conn *conn = dgram_open(NULL, 0);

	assert_ok(close(grant_request(conn)));
	dgram_close(conn);
}

static int code_for(uid_t uid)
{
	return process_finish(LAUNCH(.argv = ARGV("dgramctl", "fs", "files", "ls"), .uid = uid))
	        ->code;
}

TEST(a_grant_goes_to_its_users_and_groups_alone, .needs_root = true)
{
	fs_start(text_format("write = %d, @%d\nwrite = @%d", ALICE, BOB + GROUP_OFFSET, STAFF));
	assert_int_equal(code_for(ALICE), 0);
	assert_int_equal(code_for(BOB), 0);
	assert_int_equal(code_for(CAROL), 1);
	assert_int_equal(code_for(0), 1);
	child_run(0, ask_as_staff);
}

/* Returns the status of the answer. */
static int raw_request(const char *data, const int *fds, size_t count, unsigned flags)
{
	struct dgram_message answer;

	assert_ok(dgram_conn_call_fds(bus_connect(), dgram_local(DGRAM_FS_PORT), data, DGRAM_LEN,
	                              fds, count, &answer, flags, PATIENCE_MS));
	assert_int_equal((uint8_t)answer.data[0], 0x81);
	assert_int_equal(answer.fd_count, answer.data[1] == FS_GRANTED);
	if (answer.fd_count > 0)
		close(answer.fds[0]);
	return answer.data[1];
}

static int borrowed[2];

static void show_a_borrowed_witness(void)
{
	assert_int_equal(
		raw_request((char[DGRAM_LEN]){ "\1\0\0\0files" }, borrowed, 1, DGRAM_ACCEPT_FDS),
		FS_BAD_WITNESS);
}

TEST(bad_requests_are_answered_and_leak_nothing)
{
	const char good[DGRAM_LEN] = "\1\0\0\0files";
	struct process *service = fs_start("write = *");
	char unending[DGRAM_LEN] = "\1";
	size_t before = descriptors_at_rest(service);

	memset(unending + 4, 'x', sizeof(unending) - 4);
	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, borrowed));
	assert_int_equal(raw_request(good, NULL, 0, DGRAM_ACCEPT_FDS), FS_GRANTED);
	assert_int_equal(raw_request(good, NULL, 0, 0), FS_MALFORMED);
	assert_int_equal(raw_request(unending, NULL, 0, DGRAM_ACCEPT_FDS), FS_MALFORMED);
	assert_int_equal(raw_request(good, borrowed, 2, DGRAM_ACCEPT_FDS), FS_BAD_WITNESS);
	assert_int_equal(raw_request(good, &(int){ STDIN_FILENO }, 1, DGRAM_ACCEPT_FDS),
	                 FS_BAD_WITNESS);
	child_run(0, show_a_borrowed_witness);
	close(borrowed[0]), close(borrowed[1]);
	WAIT_UNTIL(process_descriptors(service->pid) <= before);
}

TEST(it_offers_no_executable_object)
{
	SCENE scene = scene_empty();
	dgram_cap *imports[DGRAM_CAP_STANDARD_COUNT + 1];

	fs_start("write = *");

	AUTO_CLOSE int socket = grant_request(bus_connect());

	assert_ok(dgram_cap_connect(scene.loop, socket, NULL, 0, imports, ARRAY_SIZE(imports), 0));
	for (size_t i = 0; i < DGRAM_CAP_STANDARD_COUNT; i++)
		assert_int_equal(answer_to(imports[i], TEXT("Exep")), ENOSYS);
	assert_int_equal(answer_to(imports[DGRAM_CAP_STANDARD_COUNT], TEXT("Exep")), ECONNRESET);
}

TEST(a_user_at_the_quota_keeps_no_other_out, .needs_root = true)
{
	dgram_conn *conn = bus_connect();
	dgram_cap_loop *loop = dgram_cap_loop_new(0);
	struct scene scene = { .loop = loop };

	fs_start("write = *\n[quota]\ndescriptors = 8");
	for (int i = 0; i < 4; i++)
		scene_attach(&scene, grant_request(conn));
	assert_errno(grant_request(conn), EDQUOT);
	assert_errno(dgram_cap_open(scene.fs, "hello", O_RDONLY, 0), EMFILE);
	assert_int_equal(code_for(ALICE), 0);
	dgram_cap_loop_free(loop);
	WAIT_UNTIL(code_for(0) == 0);
}

static void expect_allowance(struct process *service, const char *quota)
{
	process_succeed(put("d/e/new", "text"));
	assert_string_equal(process_out(FS("files", "cat", "d/e/new")), "text");
	await_log(service, text_format("pid %d is at the quota of %s;", getpid(), quota));
	await_log(service, text_format("held by pid %d:", getpid()));
}

static void use_a_grant_before_and_after_a_pause(void)
{
	SCENE scene = scene_empty();

	scene_attach(&scene, grant_request(bus_connect()));
	child_pause();
	assert_string_equal(granted_text(scene.fs, "d/a"), file_read("root/d/a"));
}

TEST(a_process_that_leaks_grants_leaves_the_others_an_allowance)
{
	struct process *service = fs_start("write = *\n[quota]\ndescriptors = 128");
	struct process *earlier = child_run_to_pause(0, use_a_grant_before_and_after_a_pause);
	dgram_conn *conn = bus_connect();
	int grants[128 / 2 - 1];

	for (size_t i = 0; i < ARRAY_SIZE(grants); i++)
		assert_ok(grants[i] = grant_request(conn));
	assert_errno(grant_request(conn), EDQUOT);
	assert_errno(grant_request(bus_connect()), EDQUOT);
	expect_allowance(service, "128 descriptors");
	process_thaw(earlier);
	process_succeed(earlier);
	for (size_t i = 0; i < ARRAY_SIZE(grants); i++)
		close(grants[i]);
}

/* A frame is charged in full from its header on. Further grants then take the last of the quota. */
TEST(a_process_that_leaks_memory_leaves_the_others_an_allowance)
{
	struct process *service = fs_start("write = *\n[quota]\nmemory-mib = 1");
	dgram_conn *conn = bus_connect();
	AUTO_CLOSE int wire = grant_request(conn);
	int grants[128];
	size_t count = 0;

	wire_write(wire, spell("MSG! 1040000 0"), -1);
	await_log(service, "is at the quota of 1024 KiB");
	while ((grants[count] = grant_request(conn)) >= 0)
		assert_true(++count < ARRAY_SIZE(grants));
	assert_int_equal(errno, EDQUOT);
	expect_allowance(service, "1024 KiB");
	while (count > 0)
		close(grants[--count]);
}

/* Asks for more files than a quota of 8 has room for, and reads no answer. */
static int answers_leave_unread(dgram_conn *conn)
{
	int wire = grant_request(conn);

	for (int i = 0; i < 8; i++)
		wire_send(wire, text_format("Invk 0 1 %d Call Open 0 0 /hello", i << 8 | 2), -1);
	wire_write(wire, spell("Bad! 0 0"), -1);
	WAIT_UNTIL(socket_hung_up(wire));
	return wire;
}

TEST(unread_descriptors_count_against_the_quota_after_their_connection_ends)
{
	struct process *service = fs_start("write = *\n[quota]\ndescriptors = 8");
	dgram_conn *conn = bus_connect();
	size_t before = descriptors_at_rest(service);
	AUTO_CLOSE int wire = answers_leave_unread(conn);

	assert_fails(FS("files", "cat", "hello"), 1, strerror(EMFILE));
	for (int i = 0; i < 4; i++)
		assert_ok(close(wire_expect(wire, text_format("Invk %d 0 ROpn", i << 8))));
	wire_expect_end(wire);
	WAIT_UNTIL(process_descriptors(service->pid) <= before);
	assert_string_equal(process_out(FS("files", "cat", "hello")), "hi\n");
}

TEST(an_ended_connection_cannot_be_made_to_hold_itself_open)
{
	struct process *service = fs_start("write = *");
	size_t before = descriptors_at_rest(service);
	int wire = grant_request(bus_connect());

	wire_send(wire, FS_OP "Open 0 0 /hello", -1);
	wire_await(wire);
	process_freeze(service);
	wire_write(wire, spell("Bad! 0 0"), -1);
	wire_write(wire, spell("more"), -1);
	wire_write(wire, spell("last"), wire);
	process_thaw(service);
	WAIT_UNTIL(socket_hung_up(wire));
	assert_ok(close(wire));
	WAIT_UNTIL(process_descriptors(service->pid) <= before);
}

TEST(descriptors_that_were_read_leave_the_quota)
{
	fs_start("write = *\n[quota]\ndescriptors = 8");

	AUTO_CLOSE int wire = grant_request(bus_connect());

	for (int i = 0; i < 32; i++)
		assert_ok(close(wire_fetch(wire, FS_OP "Open 0 0 /hello", ANSWER "ROpn")));
}

TEST(a_lingering_socket_within_a_socket_holds_up_nobody)
{
	fs_start("write = *");

	AUTO_CLOSE int wire = grant_request(bus_connect());
	AUTO_CLOSE int listener = socket(AF_INET, SOCK_STREAM, 0);
	int wrapper = lingering_socket_wrap(listener);

	wire_write(wire, spell("Bad!"), wrapper);
	assert_ok(close(wrapper));
	wire_write(wire, spell("0 0"), -1);
	wire_expect_end(wire);
	assert_string_equal(process_out(FS("files", "cat", "hello")), "hi\n");
}

TEST(only_so_many_users_hold_grants, .needs_root = true)
{
	fs_start("write = *\n[total]\nusers = 1");

	int held = grant_request(bus_connect());

	assert_int_equal(code_for(ALICE), 4);
	assert_ok(close(held));
	WAIT_UNTIL(code_for(ALICE) == 0);
}

TEST(a_reload_changes_new_requests_and_a_bad_one_nothing)
{
	SCENE scene = scene_empty();
	struct process *service = fs_start("write = *");
	dgram_conn *conn = bus_connect();

	scene_attach(&scene, grant_request(conn));
	grants_write("wirte = *");
	assert_ok(kill(service->pid, SIGHUP));
	await_log(service, "stay as they were");
	assert_ok(close(grant_request(conn)));
	grants_write("");
	assert_ok(kill(service->pid, SIGHUP));
	await_log(service, "reloaded");
	assert_errno(grant_request(conn), ENOENT);
	assert_string_equal(granted_text(scene.fs, "hello"), "hi\n");
}

TEST(a_connection_outlives_the_broker_but_not_the_service)
{
	SCENE scene = scene_empty();
	struct process *service = fs_start("write = *");

	scene_attach(&scene, grant_request(bus_connect()));
	bus_restart();
	assert_string_equal(granted_text(scene.fs, "hello"), "hi\n");
	assert_string_equal(process_out(FS("files", "cat", "hello")), "hi\n");
	assert_int_equal(process_stop(service)->code, 0);
	assert_errno(dgram_cap_chdir(scene.fs, "/"), ECONNRESET);
}

TEST(a_missing_directory_is_logged)
{
	struct process *service = fs_start("write = *");

	assert_ok(rename("root", "gone"));
	assert_fails(FS("files", "ls"), 1, "log says why");
	assert_contains(process_err(service), "/root: No such file");
}

TEST(a_faulty_configuration_is_refused_with_its_cause, .no_bus = true)
{
	static const char *const faults[][2] = {
		{ "[grant a]\nread = *\n", "needs a line \"directory" },
		{ "[grant a]\ndirectory = srv\n", "starts with /" },
		{ "[grant a/b]\ndirectory = /\n", "a grant's name" },
		{ "[grant a]\ndirectory = /\n[grant a]\nread = *\n", "already" },
		{ "[grant a]\ndirectory = /\ndirectory = /x\n", "directory" },
		{ "[quota]\ndescriptors = 1\n", "descriptors" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		file_write("fs.conf", faults[i][0]);
		assert_fails(RUN("dgram-fs", "--check-config", "--config", "fs.conf"), 1,
		             faults[i][1]);
	}
}

TEST(the_sample_grants_nothing_and_gives_the_defaults, .no_bus = true)
{
	const char *sample = SOURCE_DIRECTORY "/systemd/dgram-fs.conf";
	const char *plain = shell("dgram-fs --check-config --config '%s'", sample);

	assert_null(strstr(plain, "[grant"));
	assert_contains(
		shell("sed 's/^;//' '%s' >on.conf; dgram-fs --check-config --config on.conf",
	              sample),
		plain);
}

TEST(a_directory_in_another_encoding_gets_a_warning, .no_bus = true)
{
	file_write("fs.conf", "[grant a]\ndirectory = /f\374r\nread = *\n");
	assert_contains(process_err(process_succeed(
				RUN("dgram-fs", "--check-config", "--config", "fs.conf"))),
	                "not UTF-8");
}
