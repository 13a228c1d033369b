/* The three agents, through the real gateway. Every address is a loopback port of the test's. */
#include "tests/rig/sandbox.h"
#include "tests/system/agents/agents.h"

#define GNU_CHESS "/usr/games/gnuchess"

#define AGENT_START(program, ...)                   \
	(gateway_start("[agent it]\nport = 400\n"), \
	 START(program, "--gateway", gateway_address(), "--id", "it", __VA_ARGS__))

static dgram_conn *client;

static const char *ask(const char *request)
{
	void *answer;

	client = client ? client : bus_connect();
	assert_ok(dgram_conn_agent_call(client, dgram_local(400), request, strlen(request), &answer,
	                                0, PATIENCE_MS));
	return keep(answer);
}

#define ASK(...) ask(text_format(__VA_ARGS__))

static struct process *fileserver_start(void)
{
	shell("mkdir -p root/sub; echo private >outside; echo inside >root/sub/file");
	return AGENT_START("dgram-fileserver", "root");
}

TEST(a_file_makes_the_trip_intact)
{
	fileserver_start();
	shell("head -c 3000000 /dev/urandom >original\n"
	      "{ echo 'write sub/a b'; cat original; } | dgramctl agent call it | grep -qx ok\n"
	      "cmp original 'root/sub/a b'\n"
	      "echo 'read sub/a b' | dgramctl agent call it | tail -n +2 | cmp - original");
}

TEST(files_are_written_appended_read_and_listed)
{
	fileserver_start();
	shell("chmod 640 root/sub/file; touch 'root/two\nlines'; ln -s sub/file root/link");
	assert_string_equal(ask("write sub/file\nabc"), "ok\n");
	assert_string_equal(ask("append sub/file\r\ndef"), "ok\n");
	assert_string_equal(ask("write empty"), "ok\n");
	assert_string_equal(ask("read link"), "ok\nabcdef");
	assert_string_equal(ask("read-at 2 3 sub/../sub/file"), "ok\ncde");
	assert_string_equal(ask("read-at 9 3 sub/file"), "ok\n");
	assert_string_equal(ask("list"), "ok\nempty\nlink\nsub/\ntwo\\x0alines\n");
	assert_string_equal(ask("list sub"), "ok\nfile\n");
	assert_string_equal(shell("stat -c %%a root/sub/file"), "640\n");
	assert_contains(ask("read missing"), "error ENOENT ");
	assert_contains(ask("read sub"), "error EISDIR ");
	assert_contains(ask("read-at x"), "error EINVAL ");
	assert_contains(ask("remove empty"), "error ENOSYS ");
	assert_contains(ASK("read %09000d", 0), "error EINVAL ");
}

TEST(a_file_that_is_larger_than_a_packet_is_read_in_parts)
{
	fileserver_start();
	shell("truncate -s 20000000 root/large; echo end >>root/large");
	assert_contains(ask("read large"), "error EFBIG ");
	assert_string_equal(ask("read-at 20000000 99 large"), "ok\nend\n");
}

TEST(no_path_leads_out_of_the_directory)
{
	fileserver_start();
	shell("ln -s ../outside root/link; ln -s .. root/up; ln -s ../new root/dangling\n"
	      "ln -s \"$PWD/outside\" root/absolute");

	const char *const paths[] = {
		"../outside", "sub/../../outside",
		"link",       "up/outside",
		"up/new",     "dangling",
		"absolute",   "../new",
		"..",         shell("printf $PWD/outside"),
	};
	static const char *const commands[] = { "read", "read-at 0 9", "write", "append", "list" };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		for (size_t j = 0; j < ARRAY_SIZE(commands); j++)
			assert_memory_equal(ASK("%s %s\nspoilt", commands[j], paths[i]), "error E",
			                    7);
	assert_contains(ask("list up"), "error EACCES the path leads out");
	assert_string_equal(file_read("outside"), "private\n");
	assert_false(file_exists("new"));
}

TEST(without_openat2_the_fileserver_says_what_it_needs)
{
	gateway_start("");
	syscall_deny(SYSCALL_OPENAT2, EPERM);

	struct process *agent = RUN("dgram-fileserver", "--gateway", gateway_address(), ".");

	assert_int_equal(agent->code, 1);
	assert_contains(process_err(agent), "this needs openat2(2)");
}

TEST(a_fifo_does_not_block_the_fileserver)
{
	fileserver_start();
	shell("mkfifo root/fifo");
	assert_contains(ask("read fifo"), "not a regular file");
	assert_contains(ask("write fifo\nx"), "not a regular file");
	assert_contains(ask("append fifo\nx"), "not a regular file");
	assert_contains(ask("list fifo"), "error ENOTDIR");
}

TEST(a_read_only_fileserver_writes_nothing)
{
	shell("mkdir root");
	AGENT_START("dgram-fileserver", "--read-only", "root");
	assert_contains(ask("write file\nx"), "error EROFS");
	assert_contains(ask("append file\nx"), "error EROFS");
	assert_int_equal(directory_size("root"), 0);
}

TEST(an_agent_sends_its_secret_and_outlives_the_gateway)
{
	const char *entry = "[agent fileserver]\nport = 400\nsecret-file = key\n";

	shell("mkdir root; umask 077; echo sesame >key");
	gateway_start(entry);

	struct process *agent = START("dgram-fileserver", "--gateway", gateway_address(),
	                              "--secret-file", "key", "root");

	assert_string_equal(ask("list"), "ok\n");
	process_succeed(process_stop(gateway));
	file_write("again.conf",
	           text_format("[gateway]\nlisten = %s\n%s", gateway_address(), entry));
	START("dgram-agents", "--config", "again.conf");
	assert_string_equal(ask("list"), "ok\n");
	process_succeed(process_stop(agent));
}

TEST(options_come_from_a_file_and_the_command_line_wins)
{
	gateway_start("[agent it]\nport = 400\n");
	file_write("it.conf", text_format("[agent]\ngateway = %s\nid = other\nread-only = yes\n",
	                                  gateway_address()));
	START("dgram-fileserver", "--id", "it", "--config", "it.conf", ".");
	assert_contains(ask("write file\nx"), "error EROFS");
}

TEST(an_agent_says_why_it_cannot_start, .no_bus = true)
{
	file_write("tcp.conf", "[allow]\nconnect = name:80\n");
	file_write("chess.conf", "[agent]\nthink = 61\n");
	assert_fails(START("dgram-fileserver", "missing"), 1, "cannot serve missing");
	assert_fails(START("dgram-fileserver", "--gateway", "7", "."), 2, "HOST:PORT");
	assert_fails(
		START("dgram-fileserver", "--gateway", "localhost:72057594037927937", "missing"), 2,
		"HOST:PORT");
	assert_fails(START("dgram-chessserver", "--think", "1", "--config", "chess.conf"), 1,
	             "chess.conf:2: think must be seconds from 0.001 to 60");
	assert_fails(START("dgram-tcpserver", "--config", "tcp.conf"), 1, "tcp.conf:2");
	assert_fails(START("dgram-chessserver", "--program", "missing"), 1, "package gnuchess");
}

static void tcpserver_start(const char *allowed)
{
	file_write("tcp.conf", text_format("[allow]\n%s\n", allowed));
	AGENT_START("dgram-tcpserver", "--config", "tcp.conf");
}

static const char *handle_in(const char *answer)
{
	assert_memory_equal(answer, "ok ", 3);
	return text_format("%.16s", answer + 3);
}

TEST(an_echo_passes_through_tcpserver)
{
	uint16_t port;
	AUTO_CLOSE int listener = tcp_listen(&port);
	char echo[5];

	tcpserver_start(text_format("connect = 127.0.0.1:%u", port));

	const char *handle = handle_in(ASK("open 127.0.0.1:%u", port));
	AUTO_CLOSE int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);

	assert_string_equal(ASK("send %s\nhello", handle), "ok 5\n");
	tcp_read(fd, echo, sizeof(echo));
	tcp_write(fd, echo, sizeof(echo));
	assert_string_equal(ASK("read %s", handle), "ok 5\nhello");
	shutdown(fd, SHUT_WR);
	assert_string_equal(ASK("read %s", handle), "ok 0\n");
	assert_string_equal(ASK("close %s", handle), "ok\n");
	expect_closed(fd_take(&fd));
	assert_contains(ASK("read %s", handle), "error EBADF");
}

TEST(tcpserver_listens_and_takes_the_numbers_of_the_text)
{
	tcpserver_start("listen = 127.0.0.1:0");

	const char *answer = ask("0 127.0.0.1:0"), *listener = handle_in(answer);
	int fd = tcp_dial((uint16_t)strtol(strchr(answer, ':') + 1, NULL, 10));
	const char *handle = handle_in(ASK("4 %s", listener));

	assert_string_equal(ASK("3 %s\nhi", handle), "ok 2\n");
	tcp_expect(fd, "hi", 2);
	assert_contains(ASK("3 %s\nhi", listener), "error ENOTCONN");
	assert_contains(ASK("1 %s", listener), "error EINVAL");
	assert_string_equal(ASK("2 %s", listener), "ok\n");
	assert_string_equal(ASK("1 %s", handle), "ok\n");
	expect_closed(fd);
}

TEST(tcpserver_touches_only_what_is_allowed)
{
	uint16_t allowed, other;
	AUTO_CLOSE int open_door = tcp_listen(&allowed);
	AUTO_CLOSE int closed_door = tcp_listen(&other);

	tcpserver_start(
		text_format("connect = 127.0.0.1:%u\nlisten = 127.0.0.1:%u\nconnect = [::1]:%u",
	                    allowed, other, other));
	assert_contains(ASK("5 127.0.0.1:%u", other), "error EACCES");
	assert_contains(ASK("open [::ffff:127.0.0.1]:%u", other), "error EACCES");
	assert_contains(ASK("open 127.1:%u", other), "error EINVAL");
	assert_contains(ASK("listen 127.0.0.1:%u", allowed), "error EACCES");
	assert_contains(ask("listen 127.0.0.1:0"), "error EACCES");
	assert_false(readable(closed_door, 0));
	assert_false(readable(open_door, 0));
}

TEST(a_waiting_read_gives_way_and_sockets_have_a_limit)
{
	tcpserver_start("listen = 127.0.0.1:0");

	const char *listener = handle_in(ask("listen 127.0.0.1:0"));
	struct process *reader = call_start("it", text_format("read %s", listener));

	WAIT_UNTIL(bus_port(400).received == 2);
	for (int i = 1; i < 256; i++)
		handle_in(ask("listen 127.0.0.1:0"));
	assert_contains(call_result(reader), "error EAGAIN");
	assert_contains(ask("listen 127.0.0.1:0"), "error EMFILE");
}

static void chessserver_start(void)
{
	if (!file_exists(GNU_CHESS))
		test_skip("GNU Chess is not installed");
	AGENT_START("dgram-chessserver", "--think", "0.05");
}

TEST(gnu_chess_answers_e2e4_with_a_legal_move)
{
	static const char legal[] = "a7a6 a7a5 b7b6 b7b5 c7c6 c7c5 d7d6 d7d5 e7e6 e7e5 f7f6 f7f5 "
				    "g7g6 g7g5 h7h6 h7h5 b8a6 b8c6 g8f6 g8h6 ";

	chessserver_start();

	const char *answer = call_result(call_start("it", "play e2e4\n"));

	assert_contains(legal, text_format("%.5s", answer + 3));
	assert_string_equal(answer + 7, " playing\n");
}

TEST(a_game_ends_in_mate)
{
	chessserver_start();
	assert_string_equal(ask("play f2f3 e7e5 G2G4"), "ok d8h4 checkmate\n");
	assert_string_equal(ask("play f2f3 e7e5 g2g4 d8h4"), "ok - checkmate\n");
	assert_string_equal(ask("moves e2e4 f7f6 d1h5"), "ok g7g6\n");
	assert_contains(ask("board e2e4"), "ok black playing\nr n b q k b n r\n");
}

TEST(the_longest_game_gets_the_best_move)
{
	const char *game = "e2e4 e7e5";

	/* With the two before and the six after, these make 1000 moves. */
	for (int i = 0; i < 248; i++)
		game = text_format("%s g1f3 g8f6 f3g1 f6g8", game);
	chessserver_start();
	assert_contains(ASK("play %s", game), " playing\n");
	assert_string_equal(ASK("play %s a2a3 a7a6 d1h5 b8c6 f1c4 g8f6", game),
	                    "ok h5f7 checkmate\n");
	assert_contains(ASK("play %s a2a3 a7a6 d1h5 b8c6 f1c4 g8f6 h5f7", game), "error E2BIG");
}

TEST(only_legal_moves_reach_the_engine)
{
	static const char *const bad[] = {
		"play e2e5",    "play quit",       "play e2e4\nquit",
		"play e2e4;ls", "play e2e4\rquit", "play e2e4q",
	};

	file_write("engine", text_format("#!/bin/sh\ncd '%s'\n", shell("printf \"$PWD\"")));
	shell("cat >>engine <<'END'\n"
	      "printf 'uciok\\nreadyok\\n'\n"
	      "head -n 4 >>heard\n"
	      "echo bestmove a1a1\n"
	      "END\n"
	      "chmod +x engine");
	AGENT_START("dgram-chessserver", "--program", "engine");
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_contains(ask(bad[i]), "error EINVAL");
	assert_false(file_exists("heard"));
	assert_contains(ask("play  E2E4\t"), "error EPROTO");
	assert_string_equal(file_read("heard"),
	                    "uci\nisready\nposition startpos moves e2e4\ngo movetime 500\n");
}
