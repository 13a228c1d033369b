/*
 * Speaking the protocol by hand, with no code of the library's, to a server in another process.
 *
 * Bytes are spelled as words between blanks. A number is an integer, =text is a counted string,
 * and anything else is itself. In what is expected, ? is any integer, and ... is any ending.
 */
#pragma once

#include <ctype.h>
#include <signal.h>

#include "tests/system/capabilities/cap.h"
#include "util/socket.h"

/* Calls on the server's objects, each with our continuation 0, and the answer to one. */
#define FS_OP "Invk 0 1 2 Call "
#define CALL(id) "Invk " #id " 1 2 Call "
#define ANSWER "Invk 0 0 "

struct spelled {
	uint8_t bytes[4096];
	bool wild[4096];
	size_t size;
	bool open_ended;
};

static inline void spelled_add(struct spelled *spelled, const void *bytes, size_t size)
{
	assert_true(spelled->size + size + 16 <= sizeof(spelled->bytes));
	memcpy(spelled->bytes + spelled->size, bytes, size);
	spelled->size += size;
}

static inline struct spelled *spell(const char *text)
{
	struct spelled *spelled = keep(calloc(1, sizeof(*spelled)));
	char *rest = keep(strdup(text));

	for (const char *word; (word = strtok_r(rest, " ", &rest));) {
		uint32_t number =
			(uint32_t)(*word == '=' ? strlen(word + 1) : strtoul(word, NULL, 0));

		spelled->open_ended = strcmp(word, "...") == 0;
		if (*word == '?')
			memset(spelled->wild + spelled->size, true, sizeof(number));
		if (isdigit(*word) || *word == '?' || *word == '=')
			spelled_add(spelled, &number, sizeof(number));
		if (!isdigit(*word) && *word != '?' && !spelled->open_ended)
			spelled_add(spelled, word + (*word == '='), strlen(word + (*word == '=')));
	}
	return spelled;
}

/* Header, payload and padding. */
static inline struct spelled *frame_spell(const char *payload, size_t fd_count)
{
	struct spelled *frame =
		spell(text_format("MSG! %zu %zu %s", spell(payload)->size, fd_count, payload));

	frame->size = (frame->size + 3) / 4 * 4;
	return frame;
}

static inline void wire_write(int wire, struct spelled *spelled, int fd)
{
	assert_int_equal(socket_send_fd(wire, spelled->bytes, spelled->size, fd), spelled->size);
}

static inline void wire_send(int wire, const char *payload, int fd)
{
	wire_write(wire, frame_spell(payload, fd >= 0), fd);
}

static inline void wire_await(int wire)
{
	assert_int_equal(poll(&(struct pollfd){ .fd = wire, .events = POLLIN }, 1, PATIENCE_MS), 1);
}

/* Checks the next frame, and returns its descriptor, or -1 if it has none. */
static inline int wire_expect(int wire, const char *payload)
{
	const struct spelled *expected = spell(payload);
	struct socket_packet packet;
	uint32_t header[3];
	uint8_t got[sizeof(expected->bytes)];

	wire_await(wire);
	assert_int_equal(socket_receive_fds(wire, header, sizeof(header), &packet), sizeof(header));
	assert_memory_equal(header, "MSG!", 4);
	assert_int_equal(header[2], packet.fd_count);
	assert_in_range(packet.fd_count, 0, 1);

	size_t padded = (header[1] + 3) / 4 * 4;

	assert_int_equal(recv(wire, got, MIN(padded, sizeof(got)), MSG_WAITALL), padded);
	for (size_t i = 0; i < MIN(expected->size, header[1]); i++)
		if (!expected->wild[i] && got[i] != expected->bytes[i])
			FAIL("byte %zu is 0x%02x, in what should be %s", i, got[i], payload);
	if (expected->open_ended ? header[1] < expected->size : header[1] != expected->size)
		FAIL("%u bytes came for %s", header[1], payload);
	assert_memory_equal(got + header[1], "\0\0\0", padded - header[1]);
	return packet.fd_count ? packet.fds[0] : -1;
}

/* A request and its answer, which must bring no descriptor. */
static inline void wire_check(int wire, const char *request, const char *answer)
{
	wire_send(wire, request, -1);
	assert_int_equal(wire_expect(wire, answer), -1);
}

/* The same for an answer that must bring one. */
static inline int wire_fetch(int wire, const char *request, const char *answer)
{
	wire_send(wire, request, -1);

	int fd = wire_expect(wire, answer);

	assert_true(fd >= 0);
	return fd;
}

/* Passes over whatever comes before the end. */
static inline void wire_expect_end(int wire)
{
	char bytes[4096];

	do
		wire_await(wire);
	while (read(wire, bytes, sizeof(bytes)) > 0);
}

static int server_ends[2];

/* Returns when the clients have gone. */
static inline void server_export(dgram_cap_loop *loop, dgram_cap *const *exports, size_t count)
{
	assert_ok(dgram_cap_connect(loop, server_ends[1], exports, count, NULL, 0, 0));
	close(server_ends[0]);
	close(server_ends[1]);
	while (dgram_cap_loop_run(loop, DGRAM_FOREVER) != 0)
		continue;
}

/* Exports the standard objects as 0 to 4 and an executable as 5. */
static inline void server_run(void)
{
	SCENE scene = scene_empty();
	dgram_cap *exports[] = {
		dgram_cap_fs_op(dgram_cap_directory(scene.loop, "root", 0)),
		dgram_cap_maker(scene.loop, "conn_maker"),
		dgram_cap_maker(scene.loop, "fs_op_maker"),
		dgram_cap_maker(scene.loop, "union_dir_maker"),
		dgram_cap_maker(scene.loop, "fab_dir_maker"),
		dgram_cap_executable(scene.loop, "/bin/sh"),
	};

	server_export(scene.loop, exports, ARRAY_SIZE(exports));
}

struct server {
	struct process *process;
	int wire;
};

#define SERVER CLEANUP(server_finish) struct server

static inline struct server server_launch(void (*run)(void))
{
	tree_make();
	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, server_ends));

	struct process *process = LAUNCH(.function = run);

	close(server_ends[1]);
	return (struct server){ process, server_ends[0] };
}

static inline struct server server_start(void)
{
	return server_launch(server_run);
}

static inline void server_finish(struct server *server)
{
	close(server->wire);
	process_succeed(server->process);
}
