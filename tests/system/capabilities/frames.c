/* The bytes on the wire, as dgram-cap(7) gives them and as Plash 1.10 sends and answers them. */
#include "tests/system/capabilities/wire.h"

#define STATUS "? ? ? ? ? ? ? ? ? ? ? ? ?"

TEST(paths_are_asked_about_and_changed, .no_bus = true)
{
	static const char *const exchanges[][2] = {
		{ "Chdr /d", "RSuc" },
		{ "Gcwd", "RCwd /d" },
		{ "Stat 0 /absent", "Fail 2" },
		{ "Utim 0 11 1 22 2 /hello", "RUtm" },
		{ "Stat 0 /hello", "RSta ? ? 0100644 1 ? ? 0 3 ? ? 11 22 ?" },
		{ "Dlst e", "RDls" },
		{ "Syml =e/link ../a", "RSym" },
		{ "Dlst e", "RDls ? 10 =link" },
		{ "Rdlk /d/e/link", "RRdl ../a" },
		{ "Link =/second /hello", "RLnk" },
		{ "Renm =/third /second", "RRnm" },
		{ "Renm =/d/fourth /third", "RRnm" },
		{ "Renm =fifth fourth", "RRnm" },
		{ "Accs 4 fifth", "RAcc" },
		{ "Accs 1 fifth", "Fail 13" },
		{ "Chmd 0700 fifth", "RChm" },
		{ "Accs 1 fifth", "RAcc" },
		{ "Unlk fifth", "RUnl" },
		{ "Mkdr 0755 new", "RMkd" },
		{ "Rmdr new", "RRmd" },
		{ "What", "Fail 38" },
		{ "Gcwd x", "RMsg" },
		{ "Renm 99 short", "RMsg" },
		{ "Chdr /d 0", "RMsg" },
	};
	SERVER server = server_start();

	for (size_t i = 0; i < ARRAY_SIZE(exchanges); i++)
		wire_check(server.wire, text_format(FS_OP "%s", exchanges[i][0]),
		           text_format(ANSWER "%s", exchanges[i][1]));
}

TEST(a_file_opens_as_a_descriptor_and_a_directory_as_a_stack, .no_bus = true)
{
	SERVER server = server_start();

	close(wire_fetch(server.wire, FS_OP "Open 0 0 /hello", ANSWER "ROpn"));
	close(wire_fetch(server.wire, text_format(FS_OP "Open %d 0 /hello", O_CLOEXEC),
	                 ANSWER "ROpn"));
	close(wire_fetch(server.wire, FS_OP "Open 0 0 /d", "Invk 0 1 0x601 RDfd"));
	wire_check(server.wire, "Invk 0 2 2 0x600 Call Fchd", ANSWER "Okay");
	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /d");
}

TEST(objects_say_what_they_are, .no_bus = true)
{
	SERVER server = server_start();

	assert_ok(symlink("a", "root/d/e/link"));
	wire_check(server.wire, FS_OP "Grtd", "Invk 0 1 0x601 Okay");
	wire_check(server.wire, CALL(0x600) "Otyp", ANSWER "Okay 2");
	wire_check(server.wire, CALL(0x600) "Osta", ANSWER "Okay " STATUS);
	wire_check(server.wire, FS_OP "Gobj /hello", "Invk 0 1 0x701 Okay");
	wire_check(server.wire, CALL(0x700) "Otyp", ANSWER "Okay 1");
	wire_check(server.wire, CALL(0x700) "Exep", ANSWER "RMth");
	wire_check(server.wire, CALL(0x700) "Otyp x", ANSWER "RMsg");
	wire_check(server.wire, FS_OP "Gdir /hello", ANSWER "Fail 20");
	wire_check(server.wire, FS_OP "Gdir /d/e", "Invk 0 1 0x801 Okay");
	wire_check(server.wire, CALL(0x800) "Olst", ANSWER "Okay 1 ? 10 =link");
	wire_check(server.wire, CALL(0x800) "Otra link", "Invk 0 1 0x901 Okay");
	wire_check(server.wire, CALL(0x900) "Otyp", ANSWER "Okay 3");
	wire_check(server.wire, CALL(0x900) "Ordl", ANSWER "Okay a");
	wire_check(server.wire, CALL(0x100) "Otyp", ANSWER "Okay 0");
	wire_check(server.wire, CALL(0x500) "Exep", ANSWER "Okay");
}

TEST(directory_objects_take_their_own_methods, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, FS_OP "Gdir /d/e", "Invk 0 1 0x601 Okay");
	close(wire_fetch(server.wire, CALL(0x600) "Ocre 1 0600 one", ANSWER "Okay"));
	wire_check(server.wire, "Invk 0x600 2 2 0x600 Call Olnk =one two", ANSWER "Okay");
	wire_check(server.wire, "Invk 0x600 2 2 0x600 Call Ornm =two three", ANSWER "Okay");
	wire_check(server.wire, CALL(0x600) "Ounl one", ANSWER "Okay");
	wire_check(server.wire, CALL(0x600) "Osym =link three", ANSWER "Okay");
	wire_check(server.wire, CALL(0x600) "Omkd 0700 gone", ANSWER "Okay");
	wire_check(server.wire, CALL(0x600) "Ormd gone", ANSWER "Okay");
	wire_check(server.wire, CALL(0x600) "Otra three", "Invk 0 1 0x701 Okay");
	wire_check(server.wire, CALL(0x700) "Ochm 0640", ANSWER "Okay");
	wire_check(server.wire, CALL(0x700) "Outm 5 0 6 0", ANSWER "Okay");
	close(wire_fetch(server.wire, CALL(0x700) "Oopn 0", ANSWER "Okay"));
	assert_string_equal(shell("cd root/d/e; ls; stat -Lc '%%a %%X %%Y' link"),
	                    "link\nthree\n640 5 6\n");
}

TEST(a_directory_binds_a_socket_and_its_object_connects_one, .no_bus = true)
{
	SERVER server = server_start();
	AUTO_CLOSE int listener = unix_socket(), client = unix_socket();

	wire_check(server.wire, FS_OP "Grtd", "Invk 0 1 0x601 Okay");
	wire_send(server.wire, CALL(0x600) "Obnd socket", listener);
	wire_expect(server.wire, ANSWER "Okay");
	assert_ok(listen(listener, 1));
	wire_check(server.wire, CALL(0x600) "Otra socket", "Invk 0 1 0x701 Okay");
	wire_send(server.wire, CALL(0x700) "Ocon", client);
	wire_expect(server.wire, ANSWER "Okay");
	assert_ok(close(accept(listener, NULL, NULL)));
}

TEST(a_dropped_id_is_used_again, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, FS_OP "Grtd", "Invk 0 1 0x601 Okay");
	wire_send(server.wire, "Drop 0x600", -1);
	wire_check(server.wire, FS_OP "Copy", "Invk 0 1 0x601 Okay");
	wire_check(server.wire, CALL(0x600) "Chdr d", ANSWER "RSuc");
	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /");
}

TEST(a_new_fs_op_has_no_working_directory, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, CALL(0x200) "Mkfs", ANSWER "RMsg");
	wire_check(server.wire, FS_OP "Gdir /d", "Invk 0 1 0x601 Okay");
	wire_check(server.wire, "Invk 0x200 2 2 0x600 Call Mkfs", "Invk 0 1 0x701 Okay");
	wire_check(server.wire, CALL(0x700) "Gcwd", ANSWER "Fail 13");
	wire_check(server.wire, CALL(0x700) "Stat 0 a", ANSWER "Fail 13");
	wire_check(server.wire, CALL(0x700) "Stat 0 /a", ANSWER "RSta " STATUS);
}

TEST(fork_and_mkco_make_connections, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, FS_OP "Chdr d", ANSWER "RSuc");

	AUTO_CLOSE int forked = wire_fetch(server.wire, FS_OP "Fork", ANSWER "RFrk");
	AUTO_CLOSE int plain =
		wire_fetch(server.wire, "Invk 0x100 2 2 0 Call Mkco 0", ANSWER "Okay");
	AUTO_CLOSE int both =
		wire_fetch(server.wire, "Invk 0x100 2 2 0 Call Mkco 1", "Invk 0 1 0x601 Okay");

	wire_check(forked, FS_OP "Chdr e", ANSWER "RSuc");
	wire_check(forked, FS_OP "Gcwd", ANSWER "RCwd /d/e");
	wire_check(plain, FS_OP "Gcwd", ANSWER "RCwd /d");

	/* What Mkco imported leads to the far end, and the continuation stays single-use. */
	wire_send(server.wire, CALL(0x600) "Ping", -1);
	wire_expect(both, "Invk 0 1 0x102 Call Ping");
	wire_send(both, "Invk 0x100 0 Pong", -1);
	wire_expect(server.wire, ANSWER "Pong");
}

TEST(an_fs_op_walks_a_root_of_ours, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, "Invk 0x200 2 2 0x101 Call Mkfs", "Invk 0 1 0x601 Okay");
	wire_check(server.wire, CALL(0x600) "Stat 0 /x", "Invk 0x100 1 0x702 Call Otra x");
	wire_check(server.wire, "Invk 0x700 0 Fail 2", ANSWER "Fail 2");

	/* Plash's objects know neither Os64 nor Oacc. */
	wire_check(server.wire, CALL(0x600) "St64 0 /", "Invk 0x100 1 0x702 Call Os64");
	wire_check(server.wire, "Invk 0x700 0 RMth", "Invk 0x100 1 0x702 Call Osta");
	wire_check(server.wire, "Invk 0x700 0 Okay 1 2 3 4 5 6 7 8 9 10 11 12 13",
	           ANSWER "RS64 ...");
	wire_check(server.wire, CALL(0x600) "Accs 2 /", "Invk 0x100 1 0x702 Call Oacc 2");
	wire_check(server.wire, "Invk 0x700 0 RMth", "Invk 0x100 1 0x702 Call Osta");
	wire_check(server.wire, "Invk 0x700 0 Okay 1 2 040555 4 5 6 7 8 9 10 11 12 13",
	           ANSWER "Fail 13");

	/* The answers of a root are checked, and a missing answer fails the request. */
	wire_check(server.wire, CALL(0x600) "Dlst /", "Invk 0x100 1 0x702 Call Olst");
	wire_check(server.wire, "Invk 0x700 0 Okay 1 1 8 =../x",
	           text_format(ANSWER "Fail %d", EPROTO));
	wire_check(server.wire, CALL(0x600) "Dlst /", "Invk 0x100 1 0x702 Call Olst");
	wire_check(server.wire, "Drop 0x700", ANSWER "Fail 5");
	wire_check(server.wire, "Drop 0x600", "Drop 0x100");
}

TEST(exec_takes_a_flat_list_or_a_tree, .no_bus = true)
{
	const char *answer = ANSWER "RExe =/proc/self/fd/9 2 =name =word";
	SERVER server = server_start();

	close(wire_fetch(server.wire, FS_OP "Exec 9 =/hello 2 =name =word", answer));
	close(wire_fetch(server.wire, FS_OP "Exec 9 =/hello 0x82 =name =word 2 0x01 0x41", answer));
	wire_check(server.wire, FS_OP "Exec 9 =/d 0", ANSWER "Fail 13");
}

/* Has Exec run a script of this text, which must lead to the file /hello with these arguments. */
static void expect_interpreter(int wire, const char *script, const char *given,
                               const char *arguments)
{
	char text[8] = "";

	file_write("root/script", script);

	AUTO_CLOSE int fd = wire_fetch(wire, text_format(FS_OP "Exec 9 =/script %s", given),
	                               text_format(ANSWER "RExe =/proc/self/fd/9 %s", arguments));

	assert_ok(read(fd, text, sizeof(text) - 1));
	assert_string_equal(text, "hi\n");
}

TEST(exec_finds_a_scripts_interpreter_under_the_root, .no_bus = true)
{
	SERVER server = server_start();

	expect_interpreter(server.wire, "#!/hello\nmore", "2 =name =word",
	                   "3 =/hello =/script =word");
	expect_interpreter(server.wire, "#!/hello\n", "0x82 =name =word 2 0x01 0x41",
	                   "3 =/hello =/script =word");
	expect_interpreter(server.wire, "#! \t/hello \t-a\t-b \n", "1 =name",
	                   "3 =/hello =-a\t-b =/script");
	expect_interpreter(server.wire, "#!/hello", "0", "2 =/hello =/script");
	file_write("root/d/inner", "#!/../hello -i\n");
	wire_check(server.wire, FS_OP "Chdr d", ANSWER "RSuc");
	expect_interpreter(server.wire, "#!inner -o\n", "2 =name =word",
	                   "6 =/../hello =-i =inner =-o =/script =word");
}

static void expect_script_refused(int wire, const char *script, int error)
{
	file_write("root/script", script);
	wire_check(wire, FS_OP "Exec 9 =/script 1 =name", text_format(ANSWER "Fail %d", error));
}

TEST(exec_runs_no_interpreter_from_outside_the_root, .no_bus = true)
{
	SERVER server = server_start();

	assert_ok(symlink("/bin/sh", "root/link"));
	file_write("root/inner", "#!/bin/sh\n");
	expect_script_refused(server.wire, "#!/bin/sh\n", ENOENT);
	expect_script_refused(server.wire, "#!../secret\n", ENOENT);
	expect_script_refused(server.wire, "#!/link\n", ENOENT);
	expect_script_refused(server.wire, "#!/inner\n", ENOENT);
	expect_script_refused(server.wire, "#!/script\n", ELOOP);
	expect_script_refused(server.wire, "#!/d\n", EACCES);
	expect_script_refused(server.wire, "#! \n/hello\n", ENOEXEC);
	expect_script_refused(server.wire, text_format("#!%1022s\n", "/hello"), ENOEXEC);
	expect_interpreter(server.wire, text_format("#!%1021s\n", "/hello"), "0",
	                   "2 =/hello =/script");
}

static void server_run_with_empty_slots(void)
{
	SCENE scene = scene_empty();
	dgram_cap *exports[] = { dgram_cap_fs_op(dgram_cap_directory(scene.loop, "root", 0)),
		                 dgram_cap_maker(scene.loop, "conn_maker"), NULL, NULL,
		                 dgram_cap_maker(scene.loop, "fs_op_maker") };

	server_export(scene.loop, exports, ARRAY_SIZE(exports));
}

/* This is how Plash's libc makes a connection for a child: "fs_op;conn_maker;;;fs_op_maker". */
TEST(empty_slots_can_be_passed_to_mkco_and_dropped, .no_bus = true)
{
	const char *duplicate = "Invk 0x100 6 2 0 0x100 0x200 0x300 0x400 Call Mkco 0";
	SERVER server = server_launch(server_run_with_empty_slots);
	AUTO_CLOSE int child = wire_fetch(server.wire, duplicate, ANSWER "Okay");
	AUTO_CLOSE int grandchild = wire_fetch(child, duplicate, ANSWER "Okay");

	/* A new export does not take the id of an empty slot until that is dropped. */
	wire_check(grandchild, FS_OP "Grtd", "Invk 0 1 0x501 Okay");
	wire_check(grandchild, CALL(0x200) "Gcwd", ANSWER "RMth");
	wire_send(grandchild, "Drop 0x200", -1);
	wire_check(grandchild, "Invk 0x400 2 2 0x500 Call Mkfs", "Invk 0 1 0x201 Okay");

	/* Empty slots alone keep no connection open. */
	wire_send(child, "Drop 0", -1);
	wire_send(child, "Drop 0x100", -1);
	wire_send(child, "Drop 0x400", -1);
	wire_expect_end(child);
}

TEST(exec_finds_an_executable_object_in_a_fabricated_directory, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, "Invk 0x400 2 2 0x500 Call Mkfb 0xa2 =tool 2 0x01 0x03 1 0x42",
	           "Invk 0 1 0x601 Okay");
	wire_check(server.wire, "Invk 0x200 2 2 0x600 Call Mkfs", "Invk 0 1 0x701 Okay");
	wire_check(server.wire, CALL(0x700) "Exec 9 =/tool 0", "Invk 0 1 0x801 RExo");
	wire_check(server.wire, CALL(0x800) "Exep", ANSWER "Okay");
}

TEST(exeo_runs_the_program_and_gives_its_wait_status, .no_bus = true)
{
	/* Each line starts at the offset in its comment. */
	const char *request = "Invk 0x500 2 2 0x101 Call Exeo 0x562 "
			      /*   0 */ "=Argv =Env. =Fds. =Root "
			      /*  32 */ "=name =prog "
			      /*  48 */ "2 0x101 0x141 "
			      /*  60 */ "=A=bc "
			      /*  68 */ "1 0x1e1 "
			      /*  76 */ "1 "
			      /*  80 */ "2 0x260 0x04 "
			      /*  92 */ "1 0x282 "
			      /* 100 */ "2 0x01 0x182 "
			      /* 112 */ "2 0x41 0x222 "
			      /* 124 */ "2 0x81 0x2e2 "
			      /* 136 */ "2 0xc1 0x03 "
			      /* 148 */ "=Pgid 0 "
			      /* 160 */ "2 0x4a1 0x4e0 "
			      /* 172 */ "5 0x322 0x382 0x3e2 0x442 0x502";

	file_write("prog", "echo $0 $A $PLASH_COMM_FD; kill -0 -$$ && exit 3");

	SERVER server = server_start();
	AUTO_CLOSE int out = open("out", O_WRONLY | O_CREAT, 0600);

	wire_send(server.wire, request, out);
	wire_expect(server.wire, "Drop 0x100");
	wire_expect(server.wire, ANSWER "Okay 0x300");
	assert_string_equal(file_read("out"), "prog bc 3\n");
}

TEST(a_frame_may_come_a_byte_at_a_time, .no_bus = true)
{
	SERVER server = server_start();
	struct spelled *frame = frame_spell(FS_OP "Fbnd /socket", 1);
	AUTO_CLOSE int socket = unix_socket();

	for (size_t i = 0; i < frame->size; i++)
		assert_int_equal(
			socket_send_fd(server.wire, frame->bytes + i, 1, i == 0 ? socket : -1), 1);
	wire_expect(server.wire, ANSWER "RFbd");
}

TEST(descriptors_wait_in_a_queue_for_the_frame_that_counts_them, .no_bus = true)
{
	SERVER server = server_start();
	AUTO_CLOSE int socket = unix_socket();

	wire_write(server.wire, frame_spell(FS_OP "Gcwd", 0), socket);
	wire_expect(server.wire, ANSWER "RCwd /");
	wire_write(server.wire, frame_spell(FS_OP "Fbnd /socket", 1), -1);
	wire_expect(server.wire, ANSWER "RFbd");
}

TEST(the_client_sends_what_plash_does_and_closes_for_its_last_drop, .no_bus = true)
{
	SCENE scene = scene_empty();
	dgram_cap *imports[2];
	struct dgram_cap_stat status;
	int ends[2];

	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	assert_ok(dgram_cap_connect(scene.loop, ends[0], NULL, 0, imports, 2, 0));
	close(ends[0]);

	AUTO_CLOSE int wire = ends[1];
	char byte;

	wire_send(wire, ANSWER "RRnm", -1);
	assert_ok(dgram_cap_rename(imports[0], "old", "new"));
	wire_expect(wire, FS_OP "Renm =new old");

	wire_send(wire, ANSWER "Fail 2", -1);
	assert_errno(dgram_cap_stat(imports[0], "/x", &status, AT_SYMLINK_NOFOLLOW), ENOENT);
	wire_expect(wire, FS_OP "St64 1 /x");
	dgram_cap_unref(imports[1]);
	wire_expect(wire, "Drop 0x100");
	dgram_cap_unref(imports[0]);
	assert_int_equal(recv(wire, &byte, 1, MSG_DONTWAIT), 0);
}
