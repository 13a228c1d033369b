/* The trees of Exec, Exeo and Mkfb: what opens is whole, and what Exeo accepts can be run. */
#include "libdgram-cap/objects/exec_args.h"
#include "tests/fuzz/fuzz.h"

#define NODES_MAX 64

static const char *const words[] = {
	"Argv", "Env.", "Fds.", "Root", "Cwd.", "Pgid", "", "A=b", "PLASH_CAPS=x",
};

struct forest {
	struct buffer blob;
	uint32_t nodes[NODES_MAX];
	size_t count;
};

/* Mostly one made earlier, which lets them be shared. */
static uint32_t node_choose(struct reader *input, const struct forest *forest)
{
	if (fuzz_rarely(input))
		return fuzz_below(input, 2) ? read_u16(input)
		                            : NODE_MAKE(forest->blob.size, NODE_ARRAY);
	return forest->nodes[fuzz_below(input, forest->count)];
}

static uint32_t array_add(struct reader *input, struct forest *forest)
{
	AUTO_BUFFER struct buffer members = { 0 };

	for (unsigned i = fuzz_below(input, 5); i > 0; i--)
		buffer_add_word(&members, node_choose(input, forest));
	return blob_add_array(&forest->blob, &members);
}

/* A sound request, whose values are rarely swapped for other nodes. */
static uint32_t request_add(struct reader *input, struct forest *forest)
{
	AUTO_BUFFER struct buffer pairs = { 0 };
	struct buffer *blob = &forest->blob;
	uint32_t text = blob_add_string(blob, CHOOSE(input, words));
	uint32_t number = blob_add_integer(blob, (uint32_t)fuzz_number(input));
	uint32_t fd = blob_add_pair(blob, number, NODE_MAKE(0, NODE_DESCRIPTOR));
	uint32_t texts = blob_add_pair(blob, text, text), fds = blob_add_pair(blob, fd, fd);
	const uint32_t values[] = { texts, texts, fds, NODE_MAKE(0, NODE_OBJECT), text, number };

	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		uint32_t value = fuzz_rarely(input) ? node_choose(input, forest) : values[i];

		buffer_add_word(&pairs,
		                blob_add_pair(blob, blob_add_string(blob, words[i]), value));
	}
	if (fuzz_rarely(input))
		buffer_add_word(&pairs, node_choose(input, forest));
	return blob_add_array(blob, &pairs);
}

static struct blob tree_make(struct reader *input)
{
	struct forest forest = {
		.nodes = { NODE_MAKE(0, NODE_OBJECT), NODE_MAKE(0, NODE_DESCRIPTOR) }, .count = 2
	};
	AUTO_BUFFER struct buffer whole = { 0 };

	for (size_t more = fuzz_below(input, NODES_MAX - 2); more > 0; more--) {
		uint32_t node = fuzz_below(input, 2)
		                        ? array_add(input, &forest)
		                        : blob_add_string(&forest.blob, CHOOSE(input, words));

		forest.nodes[forest.count++] = node;
	}
	buffer_add_word(&whole, fuzz_below(input, 2) ? node_choose(input, &forest)
	                                             : request_add(input, &forest));
	buffer_add(&whole, forest.blob.bytes, forest.blob.size);
	buffer_clear(&forest.blob);
	return blob_copy(whole.bytes, whole.size);
}

static void exec_args_check(const struct exec_args *args, const struct fields *fields)
{
	assert_non_null(args->argv[0]);
	assert_ptr_equal(args->root, fields->caps[0]);
	for (size_t i = 0; i < args->variable_count; i++)
		assert_true(strncmp(args->envp[i], "PLASH_CAPS=", strlen("PLASH_CAPS=")) != 0);
	assert_null(args->envp[args->variable_count + EXEC_ADDED_VARIABLES]);
	for (size_t i = 0; i < ARRAY_SIZE(args->fds); i++)
		assert_true(args->fds[i] == -1 || args->fds[i] == fields->fds[0]);
}

void fuzz_one(struct reader *input)
{
	AUTO_BLOB struct blob bytes = tree_make(input);
	dgram_cap *object = (dgram_cap *)input; /* only ever compared */

	if (fuzz_below(input, 2))
		fuzz_damage(input, &bytes);

	const struct fields fields = { .rest = reader_over(bytes.bytes, bytes.size),
		                       .caps = &object,
		                       .cap_count = 1,
		                       .fds = &(int){ 7 },
		                       .fd_count = 1 };
	CLEANUP(exec_args_clear) struct exec_args args;
	struct tree tree;
	int opened = tree_open(&tree, &fields), read = exec_args_read(&args, &fields);

	assert_true(opened == 0 || opened == -EBADMSG || opened == -E2BIG);
	assert_true(read == opened || (opened == 0 && read == -EBADMSG));
	if (read == 0)
		exec_args_check(&args, &fields);
}
