/* Makers, directories made of others, and executable objects. */
#include <signal.h>
#include <sys/wait.h>

#include "tests/rig/sandbox.h"
#include "tests/system/capabilities/cap.h"

static dgram_cap *fs_over(const struct scene *scene, dgram_cap *root)
{
	dgram_cap *fs = made(dgram_cap_make_fs_op(scene->fs_op_maker, made(root)));

	assert_ok(dgram_cap_chdir(fs, "/"));
	return fs;
}

TEST(a_union_shows_both_and_changes_the_first, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	shell("cd root; mkdir -p 1/both 2/both 2/hidden\n"
	      "for f in 1/same 2/same 1/both/x 2/both/y 1/hidden 2/only; do echo $f >$f; done");

	dgram_cap *fs = fs_over(&scene, dgram_cap_make_union(scene.union_dir_maker,
	                                                     dgram_cap_lookup(scene.fs, "1", 0),
	                                                     dgram_cap_lookup(scene.fs, "2", 0)));

	assert_string_equal(granted_names(fs, "/"), "both hidden only same ");
	assert_string_equal(granted_names(fs, "both"), "x y ");
	assert_string_equal(granted_text(fs, "same"), "1/same\n");
	assert_string_equal(granted_text(fs, "hidden"), "1/hidden\n");
	assert_string_equal(granted_text(fs, "both/../only"), "2/only\n");
	assert_errno(dgram_cap_access(fs, "neither", F_OK), ENOENT);
	assert_ok(dgram_cap_rename(fs, "same", "both/moved"));
	assert_string_equal(file_read("root/1/both/moved"), "1/same\n");
	assert_string_equal(granted_text(fs, "same"), "2/same\n");
	assert_errno(dgram_cap_unlink(fs, "only"), ENOENT);
	assert_null_errno(dgram_cap_lookup(fs, "/", DGRAM_CAP_READ_ONLY), EOPNOTSUPP);
}

TEST(a_fabricated_directory_has_just_its_members, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *members[] = { dgram_cap_lookup(scene.fs, "hello", 0),
		                 directory_open(scene.fs, "d") };
	dgram_cap *fs = fs_over(&scene, dgram_cap_make_directory(scene.fab_dir_maker,
	                                                         ARGV("z", "sub"), members, 2));
	struct dgram_cap_stat status;

	assert_string_equal(granted_names(fs, "sub/.."), "sub z ");
	assert_string_equal(granted_text(fs, "z"), "hi\n");
	assert_string_equal(granted_text(fs, "sub/a"), "a\n");
	assert_errno(dgram_cap_access(fs, "sub/../hello", F_OK), ENOENT);
	assert_ok(dgram_cap_stat(fs, "/", &status, 0));
	assert_int_equal(status.mode, S_IFDIR | 0555);
	assert_errno(dgram_cap_access(fs, "/", W_OK), EACCES);
	assert_errno(dgram_cap_mkdir(fs, "new", 0700), EROFS);
	assert_errno(dgram_cap_unlink(fs, "z"), EROFS);
	assert_null_errno(dgram_cap_make_directory(scene.fab_dir_maker, ARGV("x", "x"), members, 2),
	                  EEXIST);
	assert_null_errno(dgram_cap_make_directory(scene.fab_dir_maker, ARGV(".."), members, 1),
	                  EINVAL);
}

TEST(a_long_chain_of_objects_is_freed_without_recursion, .no_bus = true)
{
	SCENE scene = scene_empty();
	dgram_cap *maker = dgram_cap_maker(scene.loop, "fab_dir_maker"),
		  *inner = dgram_cap_ref(maker);

	for (int i = 0; i < 50000; i++) {
		dgram_cap *outer = made(dgram_cap_make_directory(maker, ARGV("in"), &inner, 1));

		dgram_cap_unref(inner);
		inner = outer;
	}
	dgram_cap_unref(inner);
	assert_ok(dgram_cap_loop_set(scene.loop, DGRAM_CAP_MEMORY, 4096));
	made(dgram_cap_make_directory(maker, NULL, NULL, 0));
}

TEST(an_fs_op_works_over_a_root_that_the_client_exports, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(mkdir("mine", 0700));

	dgram_cap *fs = fs_over(&scene, dgram_cap_directory(scene.loop, "mine", 0));
	AUTO_CLOSE int listener = unix_socket(), client = unix_socket();

	assert_ok(dgram_cap_mkdir(fs, "sub", 0700));
	assert_ok(close(dgram_cap_open(fs, "file", O_WRONLY | O_CREAT, 0600)));
	assert_ok(dgram_cap_rename(fs, "file", "sub/file"));
	assert_ok(dgram_cap_symlink(fs, "/sub", "link"));
	assert_ok(dgram_cap_bind_socket(fs, listener, "link/socket"));
	assert_ok(listen(listener, 1));
	assert_ok(dgram_cap_connect_socket(fs, client, "sub/socket"));
	assert_string_equal(granted_names(fs, "link"), "file socket ");
	assert_string_equal(shell("ls mine/sub"), "file\nsocket\n");
}

TEST(a_new_connection_exports_just_what_it_was_given, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *narrow = fs_over(&scene, dgram_cap_lookup(scene.fs, "d", 0)), *imports[2];
	AUTO_CLOSE int socket = dgram_cap_make_connection(scene.conn_maker, &narrow, 1);

	assert_ok(dgram_cap_connect(scene.loop, socket, NULL, 0, imports, 2, 0));
	assert_string_equal(granted_names(imports[0], "/"), "a e ");
	assert_int_equal(answer_to(imports[1], TEXT("Otyp")), ECONNRESET);
}

static int script_run(const struct scene *scene, const char *script, const char *cwd)
{
	AUTO_CLOSE int out = open("out", O_WRONLY | O_CREAT | O_TRUNC, 0600);

	return dgram_cap_execute(
		dgram_cap_executable(scene->loop, "/bin/sh"), ARGV("name", "-c", script),
		ARGV("A=b", "PLASH_CAPS=stale", "PATH=/usr/bin:/bin"), (int[]){ -1, out, -1, out },
		4, dgram_cap_lookup(scene->fs, "/", 0), cwd);
}

TEST(a_program_gets_what_the_request_lists_and_nothing_else, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	AUTO_CLOSE int inheritable = open("secret", O_RDONLY);

	assert_ok(inheritable);
	assert_int_equal(
		script_run(&scene,
	                   "echo $0 $A$HOME $PLASH_COMM_FD $PLASH_CAPS >&3\n"
	                   "for i in $(seq 0 30); do [ ! -e /proc/$$/fd/$i ] || echo $i; done",
	                   NULL),
		0);
	assert_string_equal(file_read("out"), "name b 4 " DGRAM_CAP_STANDARD "\n1\n3\n4\n");
}

TEST(the_answer_is_the_raw_wait_status, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_true(signal(SIGTERM, SIG_IGN) != SIG_ERR);
	assert_int_equal(script_run(&scene, "exit 7", "/d"), W_EXITCODE(7, 0));
	assert_int_equal(script_run(&scene, "kill $$", NULL), W_EXITCODE(0, SIGTERM));
	assert_errno(script_run(&scene, "", "/absent"), ENOENT);
	assert_int_equal(dgram_cap_execute(dgram_cap_executable(scene.loop, NULL), ARGV("/absent"),
	                                   NULL, NULL, 0, scene.fs, NULL),
	                 W_EXITCODE(127, 0));
}

TEST(a_program_reads_its_callers_root_from_its_working_directory, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	const char *reader = shell("printf %%s \"$(command -v confined-reader)\"");

	assert_int_equal(
		script_run(&scene, text_format("%s a /absent; %s ../hello /absent", reader, reader),
	                   "/d"),
		0);
	assert_contains(file_read("out"), "a\n");
	assert_contains(file_read("out"), "hi\n");
}

static void expect_a_program_to_die_with_its_callers_connection(void)
{
	SCENE scene = scene_empty();
	dgram_cap_loop *caller = dgram_cap_loop_new(0);
	dgram_cap *executable = dgram_cap_executable(scene.loop, NULL), *import;
	int ends[2], output[2];
	char byte;

	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	assert_ok(pipe2(output, O_NONBLOCK));
	assert_ok(dgram_cap_connect(scene.loop, ends[0], &executable, 1, NULL, 0, 0));
	assert_ok(dgram_cap_connect(caller, ends[1], NULL, 0, &import, 1, 0));
	assert_ok(dgram_cap_loop_set(caller, DGRAM_CAP_TIMEOUT, 0));
	assert_errno(dgram_cap_execute(import, ARGV("sh", "-c", "echo; exec sleep 100"), NULL,
	                               (int[]){ -1, output[1] }, 2, import, NULL),
	             ETIMEDOUT);
	close(ends[0]), close(ends[1]), close(output[1]);
	WAIT_UNTIL(dgram_cap_loop_run(scene.loop, 0) && read(output[0], &byte, 1) == 1);
	dgram_cap_loop_free(caller);
	WAIT_UNTIL(dgram_cap_loop_run(scene.loop, 0) == 0);
	assert_int_equal(read(output[0], &byte, 1), 0);
	close(output[0]);
}

TEST(a_program_is_killed_when_its_callers_connection_closes, .no_bus = true)
{
	expect_a_program_to_die_with_its_callers_connection();
}

TEST(a_program_is_run_and_killed_where_newer_calls_are_denied, .no_bus = true)
{
	syscall_deny(SYSCALL_CLOSE_RANGE, EPERM);
	syscall_deny(SYS_pidfd_send_signal, EPERM);
	expect_a_program_to_die_with_its_callers_connection();
}

TEST(a_loop_says_how_much_it_holds, .no_bus = true)
{
	SCENE scene = scene_empty();

	assert_int_equal(dgram_cap_loop_held(scene.loop, DGRAM_CAP_MEMORY), 0);
	made(dgram_cap_directory(scene.loop, ".", 0));
	assert_true(dgram_cap_loop_held(scene.loop, DGRAM_CAP_MEMORY) > 0);
	assert_int_equal(dgram_cap_loop_held(scene.loop, DGRAM_CAP_DESCRIPTORS), 1);
	assert_errno(dgram_cap_loop_held(scene.loop, DGRAM_CAP_TIMEOUT), EINVAL);
	assert_errno(dgram_cap_loop_held(NULL, DGRAM_CAP_MEMORY), EINVAL);
}
