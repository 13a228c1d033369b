/* The calls on makers and on executable objects. */
#include "libdgram-cap/client/rpc.h"
#include "libdgram-cap/core/tree.h"

int dgram_cap_make_connection(dgram_cap *conn_maker, dgram_cap *const *caps, size_t count)
{
	AUTO_RPC struct rpc rpc = { .success = "Okay", .signature = "d" };

	if (rpc_call(&rpc, conn_maker, "Mkco", "i+", 0, caps, count) < 0)
		return -1;
	return rpc_take_fd(&rpc);
}

dgram_cap *dgram_cap_make_fs_op(dgram_cap *fs_op_maker, dgram_cap *root)
{
	AUTO_RPC struct rpc rpc = RPC_OBJECT;

	return rpc_object(&rpc, rpc_call(&rpc, fs_op_maker, "Mkfs", "o", root));
}

dgram_cap *dgram_cap_make_union(dgram_cap *union_dir_maker, dgram_cap *first, dgram_cap *second)
{
	AUTO_RPC struct rpc rpc = RPC_OBJECT;

	return rpc_object(&rpc, rpc_call(&rpc, union_dir_maker, "Mkud", "oo", first, second));
}

static void pairs_add(struct buffer *pairs, struct buffer *blob, const char *key, uint32_t value)
{
	if (key)
		buffer_add_word(pairs, blob_add_pair(blob, blob_add_string(blob, key), value));
	else
		blob->error = -EINVAL;
}

dgram_cap *dgram_cap_make_directory(dgram_cap *fab_dir_maker, const char *const *names,
                                    dgram_cap *const *caps, size_t count)
{
	AUTO_RPC struct rpc rpc = RPC_OBJECT;
	AUTO_BUFFER struct buffer blob = { 0 }, pairs = { 0 };

	if (count && !names)
		return public_failure(-EINVAL);
	for (size_t i = 0; i < count; i++)
		pairs_add(&pairs, &blob, names[i], NODE_MAKE(i, NODE_OBJECT));

	uint32_t root = blob_add_array(&blob, &pairs);

	if (blob.error)
		return public_failure(blob.error);
	return rpc_object(&rpc, rpc_call(&rpc, fab_dir_maker, "Mkfb", "i*+", root, blob.bytes,
	                                 blob.size, caps, count));
}

static uint32_t blob_add_strings(struct buffer *blob, const char *const *strings)
{
	AUTO_BUFFER struct buffer members = { 0 };

	for (; strings && *strings; strings++)
		buffer_add_word(&members, blob_add_string(blob, *strings));
	return blob_add_array(blob, &members);
}

/* Also appends the descriptors themselves to `sent`. */
static uint32_t blob_add_fds(struct buffer *blob, struct buffer *sent, const int *fds, size_t count)
{
	AUTO_BUFFER struct buffer members = { 0 };

	for (uint32_t i = 0; i < count; i++) {
		uint32_t node = NODE_MAKE(sent->size / sizeof(*fds), NODE_DESCRIPTOR);

		if (fds[i] < 0)
			continue;
		buffer_add(sent, &fds[i], sizeof(*fds));
		buffer_add_word(&members, blob_add_pair(blob, blob_add_integer(blob, i), node));
	}
	return blob_add_array(blob, &members);
}

int dgram_cap_execute(dgram_cap *executable, const char *const *argv, const char *const *envp,
                      const int *fds, size_t fd_count, dgram_cap *root, const char *cwd)
{
	AUTO_RPC struct rpc rpc = { .success = "Okay", .signature = "i" };
	AUTO_BUFFER struct buffer blob = { 0 }, pairs = { 0 }, sent = { 0 };

	if (!argv || !*argv || (fd_count && !fds))
		return public_result(-EINVAL);
	pairs_add(&pairs, &blob, "Argv", blob_add_strings(&blob, argv));
	pairs_add(&pairs, &blob, "Env.", blob_add_strings(&blob, envp));
	pairs_add(&pairs, &blob, "Fds.", blob_add_fds(&blob, &sent, fds, fd_count));
	pairs_add(&pairs, &blob, "Root", NODE_MAKE(0, NODE_OBJECT));
	if (cwd)
		pairs_add(&pairs, &blob, "Cwd.", blob_add_string(&blob, cwd));

	uint32_t top = blob_add_array(&blob, &pairs);

	if (blob.error || sent.error)
		return public_result(blob.error ? blob.error : sent.error);
	if (rpc_call(&rpc, executable, "Exeo", "i*o?", top, blob.bytes, blob.size, root, sent.bytes,
	             sent.size / sizeof(*fds)) < 0)
		return -1;
	return rpc.fields.numbers[0] < 0 ? public_result(-EPROTO) : rpc.fields.numbers[0];
}
