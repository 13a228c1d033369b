/* dgram-grant, with the real bubblewrap. */
#include <signal.h>
#include <sys/syscall.h>

#include "tests/rig/sandbox.h"
#include "tests/system/capabilities/cap.h"

#define GRANT(...) RUN("dgram-grant", __VA_ARGS__)

static void sandbox_need(uid_t uid)
{
	const char *const *probe =
		ARGV("sh", "-c", "bwrap --unshare-all --ro-bind / / --proc /proc true");

	tree_make();
	if (process_finish(LAUNCH(.argv = probe, .uid = uid))->code != 0)
		test_skip("bubblewrap is missing, or cannot make namespaces here");
}

static const char *confined(const char *script)
{
	return process_out(process_succeed(GRANT("root", "--", "sh", "-c", script)));
}

static void assert_example_is_confined(uid_t uid)
{
	sandbox_need(uid);

	struct process *run = process_succeed(
		LAUNCH(.argv = ARGV("dgram-grant", "--read-only", "root", "--", "confined-reader",
	                            "hello", working_path("root/hello")),
	               .uid = uid));

	assert_string_equal(process_out(run), "hi\ndirectly: No such file or directory\n");
	assert_string_equal(process_err(run), "");
}

TEST(the_example_reads_a_granted_file_but_cannot_open_it_directly, .no_bus = true)
{
	assert_example_is_confined(0);
}

TEST(an_ordinary_user_can_confine_the_example, .no_bus = true, .needs_root = true)
{
	assert_example_is_confined(ALICE);
}

TEST(unconfined_the_example_can_open_the_file_directly, .no_bus = true)
{
	tree_make();

	struct process *run =
		GRANT("--unconfined", "root", "--", "confined-reader", "hello", "root/hello");

	assert_string_equal(process_out(run), "hi\ndirectly: opened, so this is not confined\n");
	assert_int_equal(run->code, 1);
}

TEST(the_command_has_no_other_files_no_network_no_bus_and_no_privilege)
{
	sandbox_need(0);
	assert_string_equal(confined("ls -A /tmp; ls /run; ls /etc | grep -vx -e alternatives -e "
	                             "ld.so.cache || :"),
	                    "dgram-grant\n");
	assert_string_equal(confined("for d in / /usr /etc; do [ ! -w $d ] || echo $d; done"), "");
	assert_string_equal(
		confined(text_format("[ -e %s ] || echo $DGRAM_SOCKET none", bus_socket())),
		"none\n");
	assert_string_not_equal(confined("readlink /proc/self/ns/net"),
	                        shell("readlink /proc/self/ns/net"));
	assert_string_equal(confined("grep -E 'CapEff|NoNewPrivs' /proc/self/status"),
	                    "CapEff:\t0000000000000000\nNoNewPrivs:\t1\n");
}

TEST(it_inherits_only_the_standard_streams_and_chosen_variables, .no_bus = true)
{
	sandbox_need(0);

	AUTO_CLOSE int inheritable = open(".", O_RDONLY);

	assert_ok(inheritable);
	setenv("TOKEN", "hidden", true);
	setenv("LC_PAPER", "C", true);
	assert_string_equal(confined("ls /proc/$$/fd; :"), "0\n1\n2\n3\n");
	assert_null(strstr(confined("ls -l /proc/[0-9]*/fd/ 2>&1 || :"), working_path("root")));
	assert_string_equal(confined("cat /proc/[0-9]*/environ 2>/dev/null | grep -c hidden; echo "
	                             "$LC_PAPER $PLASH_CAPS"),
	                    "0\nC " DGRAM_CAP_STANDARD ";exec\n");
	assert_string_equal(
		process_out(GRANT("--keep-env", "X,TOKEN", "root", "--", "printenv", "TOKEN")),
		"hidden\n");
	assert_string_equal(shell("echo typed | dgram-grant root -- cat"), "typed\n");
}

TEST(it_works_where_close_range_and_pidfd_open_are_denied, .no_bus = true)
{
	const char *script = "ls /proc/$$/fd; exit 7";

	sandbox_need(0);
	syscall_deny(SYSCALL_CLOSE_RANGE, EPERM);
	syscall_deny(SYS_pidfd_open, EPERM);

	AUTO_CLOSE int inheritable = open(".", O_RDONLY);
	struct process *runs[] = {
		GRANT("root", "--", "sh", "-c", script),
		GRANT("--unconfined", "root", "--", "sh", "-c", script),
	};

	assert_ok(inheritable);
	for (size_t i = 0; i < ARRAY_SIZE(runs); i++) {
		assert_string_equal(process_out(runs[i]), "0\n1\n2\n3\n");
		assert_int_equal(runs[i]->code, 7);
	}
}

TEST(a_directory_as_a_standard_stream_is_refused, .no_bus = true)
{
	struct process *run = RUN("sh", "-c", "dgram-grant . -- echo ran <.");

	assert_int_equal(run->code, 125);
	assert_contains(process_err(run), "descriptor 0 is a directory");
}

TEST(the_exit_code_is_the_commands, .no_bus = true)
{
	sandbox_need(0);
	file_write("script", "#!/bin/sh\nexit $1\n");
	assert_int_equal(GRANT("root", "--", "./script", "7")->code, 126);
	assert_ok(chmod("script", 0700));
	assert_int_equal(GRANT("root", "--", "./script", "7")->code, 7);
	assert_int_equal(GRANT("root", "--", "./script", "1")->code, 1);
	assert_int_equal(GRANT("root", "--", "sh", "-c", "kill $$")->code, 128 + SIGTERM);
	assert_int_equal(GRANT("root", "--", "no-such-program")->code, 127);
	assert_int_equal(GRANT("absent", "--", "true")->code, 125);
	assert_int_equal(GRANT("root")->code, 2);
}

static void assert_signal_is_passed(const char *const *argv)
{
	struct process *run = LAUNCH(.argv = argv);

	WAIT_UNTIL(*process_out(run));
	assert_int_equal(process_stop(run)->code, 9);
}

TEST(a_signal_reaches_the_command, .no_bus = true)
{
	const char *script = "trap 'exit 9' TERM; echo; while :; do sleep 0.01; done";

	sandbox_need(0);
	assert_signal_is_passed(ARGV("dgram-grant", "root", "--", "sh", "-c", script));
	assert_signal_is_passed(
		ARGV("dgram-grant", "--unconfined", "root", "--", "sh", "-c", script));
}

TEST(nothing_in_the_sandbox_outlives_the_command_or_dgram_grant, .no_bus = true)
{
	sandbox_need(0);
	assert_string_equal(shell("dgram-grant root -- sh -c 'sleep 100 & echo left' | cat"),
	                    "left\n");
	shell("mkfifo out; dgram-grant root -- sh -c 'echo; sleep 100' >out &\n"
	      "{ read -r line; kill -9 $!; cat; } <out");
}

static void run_on_a_terminal(void)
{
	AUTO_CLOSE int master = posix_openpt(O_RDWR);

	assert_ok(unlockpt(master));
	assert_ok(setsid());

	AUTO_CLOSE int terminal = open(ptsname(master), O_RDWR);
	const char *script = "sh -c ': </dev/tty' 2>/dev/null && echo controlled || echo free";

	assert_ok(terminal);
	assert_string_equal(shell("%s", script), "controlled\n");
	assert_string_equal(confined(script), "free\n");
	assert_true(signal(SIGHUP, SIG_IGN) != SIG_ERR);
}

TEST(the_command_has_no_controlling_terminal, .no_bus = true)
{
	sandbox_need(0);
	child_run(0, run_on_a_terminal);
}

/* Standard input is no terminal here, so only the filter can give EPERM. */
TEST(pushing_input_is_refused_before_it_reaches_a_descriptor, .no_bus = true)
{
	sandbox_need(0);
	assert_string_equal(process_out(GRANT("--unconfined", "root", "grant-worker", "type", "x")),
	                    "-1 ENOTTY\n");
	assert_string_equal(process_out(GRANT("root", "grant-worker", "type", "x")), "-1 EPERM\n");
}

static const char *worker_tries(const char *action, int number)
{
	return process_out(GRANT("root", "grant-worker", action, text_format("%d", number)));
}

TEST(sockets_and_keys_that_ignore_namespaces_are_refused, .no_bus = true)
{
	sandbox_need(0);
	assert_string_equal(worker_tries("socket", AF_UNIX), "0 done\n");
	assert_string_equal(worker_tries("socket", AF_VSOCK), "-1 EPERM\n");
	assert_string_equal(worker_tries("call", SYS_io_uring_setup), "-1 EPERM\n");
	assert_string_equal(worker_tries("call", SYS_keyctl), "-1 EPERM\n");
#ifdef SYS_socketcall
	assert_string_equal(worker_tries("call", SYS_socketcall), "-1 EPERM\n");
#endif
}

TEST(not_even_root_may_write_the_settings_of_the_kernel, .no_bus = true, .needs_root = true)
{
	sandbox_need(0);
	assert_string_equal(confined("find /proc/sys/kernel -writable"), "");
}

TEST(a_descriptor_cannot_make_a_file_set_id_nor_change_a_read_only_one, .no_bus = true)
{
	sandbox_need(0);
	assert_string_equal(process_out(GRANT("root", "grant-worker", "chmod", "new", "750")),
	                    "0 done\n");
	assert_string_equal(process_out(GRANT("root", "grant-worker", "chmod", "new", "4750")),
	                    "-1 EPERM\n");
	assert_string_equal(
		process_out(GRANT("--read-only", "root", "grant-worker", "chmod", "new", "777")),
		"-1 EROFS\n");
	assert_string_equal(shell("stat -c %%a root/new"), "750\n");
}

TEST(an_executable_object_runs_its_program_in_the_callers_sandbox, .no_bus = true)
{
	const char *worker = "/run/dgram-grant/bin/grant-worker";

	sandbox_need(0);
	assert_string_equal(process_out(GRANT("root", "--", "grant-worker", "exec", "/", "test",
	                                      "-e", working_path("secret"))),
	                    "256 done\n");
	assert_string_equal(process_out(GRANT("root", "--", "grant-worker", "exec", "d", worker,
	                                      "exec", "e", worker, "chmod", "../made", "600")),
	                    "0 done\n0 done\n0 done\n");
	assert_true(file_exists("root/d/e/made"));
}

TEST(what_cannot_be_confined_is_not_run, .no_bus = true)
{
	const char *grant = shell("printf %%s \"$(command -v dgram-grant)\"");

	file_write("bwrap", "#!/bin/sh\necho no namespaces >&2\nexit 1\n");
	for (mode_t mode = 0600; mode <= 0700; mode += 0100) {
		assert_ok(chmod("bwrap", mode));

		struct process *run = RUN("env", "PATH=.", grant, ".", "--", "/bin/echo", "ran");

		assert_int_equal(run->code, 125);
		assert_string_equal(process_out(run), "");
		assert_contains(process_err(run), "--unconfined");
	}
	assert_string_equal(shell("PATH=. %s --unconfined . -- /bin/echo ran", grant), "ran\n");
}

TEST(a_command_cannot_keep_signals_off_with_a_socket_that_lingers, .no_bus = true)
{
	struct process *run =
		START("dgram-grant", "--unconfined", ".", "--", "grant-worker", "linger", "sent");

	WAIT_UNTIL(strstr(process_out(run), "sent"));
	assert_int_equal(process_stop(run)->code, 128 + SIGTERM);
}

TEST(options_after_the_commands_name_are_the_commands, .no_bus = true)
{
	assert_string_equal(process_out(GRANT("--unconfined", ".", "echo", "--read-only")),
	                    "--read-only\n");
}

/* xargs tells a program that was killed, with 125, from one that exits with 143. */
TEST(it_dies_of_a_signal_that_it_passed_on, .no_bus = true)
{
	const char *script = "kill $(cut -d' ' -f4 /proc/$PPID/stat); exec sleep 1000";

	assert_int_equal(RUN("xargs", "dgram-grant", "--unconfined", ".", "sh", "-c", script)->code,
	                 125);
}
