/*
 * The frames of the capability protocol, into a server with the standard objects over a real
 * directory. Whatever comes, a bystander is still served, and all that was held is given back.
 */
#include <dgram/cap_fs.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>

#include "libdgram-cap/core/loop.h"
#include "tests/fuzz/fuzz.h"
#include "util/socket.h"

#define ID_CHOICES 12

/* A tag and its fields: i an integer, s a path, c a counted one, o an object, d a descriptor. */
static const char *const shapes[] = {
	"Grtd",   "Gdirs",   "Gobjs",    "Openiis", "Statis", "St64is",     "Accsis", "Rdlks",
	"Dlsts",  "Chdrs",   "Fchdo",    "Gcwd",    "Mkdris", "Utimiiiiis", "Renmcs", "Linkcs",
	"Symlcs", "Unlks",   "Rmdrs",    "Execici", "Copy",   "Fork",       "Mkcoio", "Mkfso",
	"Mkudoo", "Mkfbiio", "Otyp",     "Osta",    "Os64",   "Otras",      "Olst",   "Ordl",
	"Oopni",  "Ocreiis", "Ornmcso",  "Fconsd",  "Okay",   "Okayo",      "Okayi",  "Okays",
	"Okayd",  "Faili",   "Okayiiic",
};

static const char *const paths[] = { "/", "a", "b", "a/b", "..", "../a/", ".", "/b/../a", "" };

static void write_word(struct writer *writer, uint32_t word)
{
	write_bytes(writer, &word, sizeof(word));
}

/* One of the server's, or else a new one of ours. */
static uint32_t id_choose(struct reader *input, uint32_t *exported)
{
	return fuzz_below(input, 4) ? fuzz_below(input, ID_CHOICES) << 8 : (*exported)++ << 8 | 1;
}

static void fields_write(struct reader *input, struct writer *payload, const char *letters)
{
	for (; *letters; letters++) {
		const char *path = CHOOSE(input, paths);

		if (*letters == 'i')
			write_word(payload, fuzz_below(input, 4) ? (uint32_t)fuzz_number(input)
			                                         : 0700 | O_CREAT);
		if (*letters == 'c')
			write_word(payload, (uint32_t)strlen(path));
		if (*letters == 'c' || *letters == 's')
			write_bytes(payload, path, strlen(path));
	}
}

/* Mostly an object that has the method. What a session makes gets the ids after its first eight. */
static uint32_t target_choose(struct reader *input, const char *tag, bool call)
{
	static const char makers[] = "MkcoMkfsMkudMkfb";
	const char *maker = memmem(makers, sizeof(makers), tag, 4);

	if (!call || fuzz_below(input, 4) == 3)
		return 8 + fuzz_below(input, ID_CHOICES - 8);
	if (maker)
		return 1 + (uint32_t)(maker - makers) / 4;
	return *tag == 'O' && tag[1] != 'p' ? DGRAM_CAP_STANDARD_COUNT : 0;
}

/* Returns how many descriptors should go with it. */
static size_t invocation_write(struct reader *input, struct writer *payload, uint32_t *exported)
{
	const char *shape = CHOOSE(input, shapes), *letters = shape + 4;
	bool call = strncmp(shape, "Okay", 4) != 0 && strncmp(shape, "Fail", 4) != 0;

	write_bytes(payload, "Invk", 4);
	write_word(payload, target_choose(input, shape, call) << 8);
	write_word(payload, (uint32_t)(call + text_count(letters, "o")));
	if (call)
		write_word(payload, (*exported)++ << 8 | 2);
	for (size_t i = text_count(letters, "o"); i > 0; i--)
		write_word(payload, id_choose(input, exported));
	write_bytes(payload, "Call", call ? 4 : 0);
	write_bytes(payload, shape, 4);
	fields_write(input, payload, letters);
	return text_count(letters, "d");
}

static bool frame_send(struct reader *input, int wire, uint32_t *exported)
{
	uint8_t bytes[256];
	struct writer payload = writer_over(bytes, sizeof(bytes));
	size_t fd_count = 0;

	write_bytes(&payload, "MSG!", 4);
	write_skip(&payload, 8);
	if (fuzz_rarely(input)) {
		write_bytes(&payload, "Drop", 4);
		write_word(&payload, fuzz_below(input, ID_CHOICES) << 8);
	} else {
		fd_count = invocation_write(input, &payload, exported);
	}

	size_t size = (size_t)(payload.next - bytes);

	memcpy(bytes + 4, (uint32_t[]){ (uint32_t)size - 12, (uint32_t)fd_count }, 8);
	fuzz_spoil(input, bytes, size);
	return socket_send_fd(wire, bytes, (size + 3) / 4 * 4, fd_count ? STDIN_FILENO : -1) > 0;
}

static void loop_settle(dgram_cap_loop *loop)
{
	while (poll(&(struct pollfd){ .fd = dgram_cap_loop_fd(loop), .events = POLLIN }, 1, 0) > 0)
		assert_ok(dgram_cap_loop_run(loop, 0));
}

static void session_run(struct reader *input, dgram_cap *root, dgram_cap_loop *loop)
{
	dgram_cap *more[] = { root, root, root }, *fs_op = dgram_cap_fs_op(root);
	int wire = dgram_cap_offer(fs_op, more, ARRAY_SIZE(more));
	uint32_t exported = 0;
	char answers[4096];

	dgram_cap_unref(fs_op);
	while (fuzz_more(input) && frame_send(input, wire, &exported)) {
		loop_settle(loop);
		while (recv(wire, answers, sizeof(answers), MSG_DONTWAIT) > 0)
			continue;
	}
	close(wire);
	loop_settle(loop);
}

/* A directory that could not be entered is opened up for the next pass. */
static int entry_remove(const char *path, const struct stat *status, int type, struct FTW *place)
{
	(void)status, (void)place;
	if (remove(path) < 0 && (type == FTW_DP || type == FTW_DNR))
		chmod(path, S_IRWXU);
	return 0;
}

void fuzz_one(struct reader *input)
{
	char directory[PATH_MAX];

	snprintf(directory, sizeof(directory), "%s/root", fuzz_directory());
	assert_ok(mkdir(directory, S_IRWXU));

	dgram_cap_loop *loop = dgram_cap_loop_new(0);
	dgram_cap *root = dgram_cap_directory(loop, directory, 0);
	dgram_cap *bystander = dgram_cap_fs_op(root);
	const struct charge held = loop->held;

	while (fuzz_more(input))
		session_run(input, root, loop);
	WAIT_UNTIL(dgram_cap_loop_run(loop, 0) == 0);
	assert_int_equal(loop->held.descriptors, held.descriptors);
	assert_int_equal(loop->held.bytes, held.bytes);
	assert_ok(dgram_cap_access(bystander, "/", F_OK));
	dgram_cap_loop_free(loop);
	assert_int_equal(directory_size(fuzz_directory()), 1);
	WAIT_UNTIL(nftw(directory, entry_remove, 16, FTW_DEPTH | FTW_PHYS) == 0 &&
	           !file_exists(directory));
}
