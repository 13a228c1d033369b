/* The console: any datagram gives one line that cannot steer a terminal, or nothing. */
#include <fcntl.h>

#include "tests/fuzz/fuzz.h"

/* The service is one file, so the target takes it in whole. */
int console_main(int argc, char **argv);
#define main console_main
#include "services/console/main.c" /* NOLINT(bugprone-suspicious-include) */
#undef main

static void line_check(const uint8_t *line, size_t size)
{
	assert_true(size > 0 && line[size - 1] == '\n');
	for (size_t i = 0; i + 1 < size; i++) {
		bool high_control = line[i] == 0xc2 && line[i + 1] < 0xa0;

		assert_true(line[i] >= ' ' && line[i] != 0x7f && !high_control);
	}
}

void fuzz_one(struct reader *input)
{
	static int pipe_ends[2] = { -1, -1 };
	struct console console = { .prefix = fuzz_below(input, 2) };
	struct dgram_message message = fuzz_message(input);
	unsigned length = fuzz_below(input, 100);
	uint8_t line[PIPE_BUF];

	if (pipe_ends[0] < 0) {
		assert_ok(pipe2(pipe_ends, O_NONBLOCK));
		assert_ok(dup2(pipe_ends[1], STDOUT_FILENO));
	}
	snprintf(message.data, sizeof(message.data), "%02u", length);
	fuzz_spoil(input, message.data, 2);
	for (size_t i = 2; i < DGRAM_LEN; i++)
		message.data[i] = (char)read_u8(input);
	console_print(&console.service, &message);

	ssize_t size = read(pipe_ends[0], line, sizeof(line));

	/* Either it printed, or it complained. */
	assert_int_equal(size < 0, console.bad_lengths.written);
	if (size >= 0)
		line_check(line, (size_t)size);
}
