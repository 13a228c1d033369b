/* The objects that make others. They hold nothing, so they give their holder no new authority. */
#include <dgram/cap_fs.h>

#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/files/fabricated.h"
#include "libdgram-cap/files/union.h"
#include "libdgram-cap/objects/fs_op.h"

static int make_connection(dgram_cap *self, const struct call *call)
{
	dgram_cap *imports[DGRAM_CAP_OBJECTS_MAX];
	size_t count = (uint32_t)call->fields.numbers[0];

	if (count > ARRAY_SIZE(imports))
		return PAST_LIMIT;

	AUTO_CLOSE int socket = connection_pair(self->loop, call->fields.caps,
	                                        call->fields.cap_count, imports, count);

	if (socket < 0)
		return socket;

	int result = call_answer(call, "Okay", "d+", socket, imports, count);

	for (size_t i = 0; i < count; i++)
		object_unref(imports[i]);
	return result;
}

static int make_fs_op(dgram_cap *self, const struct call *call)
{
	(void)self;
	return call_answer_new(call, fs_op_new(call->fields.caps[0]));
}

static const struct method conn_maker_methods[] = { { "Mkco", "i+", make_connection }, { 0 } };
static const struct method fs_op_maker_methods[] = { { "Mkfs", "o", make_fs_op }, { 0 } };
static const struct method union_maker_methods[] = { { "Mkud", "oo", union_make }, { 0 } };
static const struct method fabricated_maker_methods[] = { { "Mkfb", "*+", fabricated_make },
	                                                  { 0 } };

/* In the order of DGRAM_CAP_STANDARD. */
static const struct maker {
	const char *name;
	struct kind kind;
} makers[] = {
	{ "conn_maker", { .methods = conn_maker_methods } },
	{ "fs_op_maker", { .methods = fs_op_maker_methods } },
	{ "union_dir_maker", { .methods = union_maker_methods } },
	{ "fab_dir_maker", { .methods = fabricated_maker_methods } },
};

dgram_cap *dgram_cap_maker(dgram_cap_loop *loop, const char *name)
{
	for (size_t i = 0; name && i < ARRAY_SIZE(makers); i++)
		if (strcmp(name, makers[i].name) == 0)
			return object_new(loop, &makers[i].kind, sizeof(dgram_cap), 0);
	return public_failure(name ? -ENOENT : -EINVAL);
}

int dgram_cap_offer(dgram_cap *fs_op, dgram_cap *const *more, size_t count)
{
	dgram_cap *exports[DGRAM_CAP_STANDARD_COUNT + DGRAM_CAP_OBJECTS_MAX] = { fs_op };
	int result = 0;

	if (!fs_op || count > DGRAM_CAP_OBJECTS_MAX || (count && !more))
		return public_result(-EINVAL);
	for (size_t i = 0; result == 0 && i < ARRAY_SIZE(makers); i++) {
		exports[1 + i] = dgram_cap_maker(fs_op->loop, makers[i].name);
		result = exports[1 + i] ? 0 : -errno;
	}
	for (size_t i = 0; i < count; i++)
		exports[DGRAM_CAP_STANDARD_COUNT + i] = more[i];
	if (result == 0)
		result = connection_pair(fs_op->loop, exports, DGRAM_CAP_STANDARD_COUNT + count,
		                         NULL, 0);
	for (size_t i = 0; i < ARRAY_SIZE(makers); i++)
		object_unref(exports[1 + i]);
	return public_result(result);
}
