/* The calls on an fs_op, shaped like the system calls that they stand for. */
#include <fcntl.h>

#include "libdgram-cap/client/rpc.h"
#include "libdgram-cap/files/metadata.h"

int dgram_cap_open(dgram_cap *fs_op, const char *path, int flags, unsigned mode)
{
	AUTO_RPC struct rpc rpc = { .success = "ROpn", .signature = "d" };

	/* The descriptor is close-on-exec anyway, and Plash itself refuses the flag. */
	if (rpc_call(&rpc, fs_op, "Open", "iis", flags & ~O_CLOEXEC, mode, path) == 0)
		return rpc_take_fd(&rpc);
	if (rpc.answer && strncmp(rpc.answer->data, "RDfd", TAG_SIZE) == 0)
		errno = EISDIR;
	return -1;
}

int dgram_cap_access(dgram_cap *fs_op, const char *path, int mode)
{
	AUTO_RPC struct rpc rpc = { .success = "RAcc" };

	return rpc_call(&rpc, fs_op, "Accs", "is", mode, path);
}

int dgram_cap_chdir(dgram_cap *fs_op, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RSuc" };

	return rpc_call(&rpc, fs_op, "Chdr", "s", path);
}

int dgram_cap_chmod(dgram_cap *fs_op, const char *path, unsigned mode)
{
	AUTO_RPC struct rpc rpc = { .success = "RChm" };

	return rpc_call(&rpc, fs_op, "Chmd", "is", mode, path);
}

int dgram_cap_mkdir(dgram_cap *fs_op, const char *path, unsigned mode)
{
	AUTO_RPC struct rpc rpc = { .success = "RMkd" };

	return rpc_call(&rpc, fs_op, "Mkdr", "is", mode, path);
}

int dgram_cap_rmdir(dgram_cap *fs_op, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RRmd" };

	return rpc_call(&rpc, fs_op, "Rmdr", "s", path);
}

int dgram_cap_unlink(dgram_cap *fs_op, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RUnl" };

	return rpc_call(&rpc, fs_op, "Unlk", "s", path);
}

int dgram_cap_rename(dgram_cap *fs_op, const char *old_path, const char *new_path)
{
	AUTO_RPC struct rpc rpc = { .success = "RRnm" };

	return rpc_call(&rpc, fs_op, "Renm", "cs", new_path, old_path);
}

int dgram_cap_link(dgram_cap *fs_op, const char *old_path, const char *new_path)
{
	AUTO_RPC struct rpc rpc = { .success = "RLnk" };

	return rpc_call(&rpc, fs_op, "Link", "cs", new_path, old_path);
}

int dgram_cap_symlink(dgram_cap *fs_op, const char *text, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RSym" };

	return rpc_call(&rpc, fs_op, "Syml", "cs", path, text);
}

int dgram_cap_connect_socket(dgram_cap *fs_op, int socket, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RFco" };

	return rpc_call(&rpc, fs_op, "Fcon", "sd", path, socket);
}

int dgram_cap_bind_socket(dgram_cap *fs_op, int socket, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RFbd" };

	return rpc_call(&rpc, fs_op, "Fbnd", "sd", path, socket);
}

static int stat_call(dgram_cap *fs_op, const char *path, struct dgram_cap_stat *status,
                     bool nofollow, bool wide)
{
	AUTO_RPC struct rpc rpc = { .success = wide ? "RS64" : "RSta", .signature = "*" };

	if (rpc_call(&rpc, fs_op, wide ? "St64" : "Stat", "is", nofollow, path) < 0)
		return -1;
	return public_result(status_read(status, rpc.fields.rest, wide));
}

int dgram_cap_stat(dgram_cap *fs_op, const char *path, struct dgram_cap_stat *status, int flags)
{
	if (!status || flags & ~AT_SYMLINK_NOFOLLOW)
		return public_result(-EINVAL);
	if (stat_call(fs_op, path, status, flags, true) == 0)
		return 0;
	return errno == ENOSYS ? stat_call(fs_op, path, status, flags, false) : -1;
}

int dgram_cap_utimes(dgram_cap *fs_op, const char *path, const struct dgram_cap_time times[2],
                     int flags)
{
	AUTO_RPC struct rpc rpc = { .success = "RUtm" };
	int32_t words[4];

	if (!times || flags & ~AT_SYMLINK_NOFOLLOW)
		return public_result(-EINVAL);
	for (size_t i = 0; i < 2; i++) {
		if (times[i].nanoseconds < 0 || times[i].nanoseconds >= 1000000000)
			return public_result(-EINVAL);
		if (times[i].seconds < INT32_MIN || times[i].seconds > INT32_MAX)
			return public_result(-EOVERFLOW);
		words[2 * i] = (int32_t)times[i].seconds;
		words[2 * i + 1] = (int32_t)(times[i].nanoseconds / 1000);
	}
	return rpc_call(&rpc, fs_op, "Utim", "i*s", flags != 0, words, sizeof(words), path);
}

char *dgram_cap_readlink(dgram_cap *fs_op, const char *path)
{
	AUTO_RPC struct rpc rpc = { .success = "RRdl", .signature = "s" };

	return rpc_call(&rpc, fs_op, "Rdlk", "s", path) < 0 ? NULL : strdup(rpc.fields.text);
}

char *dgram_cap_getcwd(dgram_cap *fs_op)
{
	AUTO_RPC struct rpc rpc = { .success = "RCwd", .signature = "s" };

	return rpc_call(&rpc, fs_op, "Gcwd", "") < 0 ? NULL : strdup(rpc.fields.text);
}

ssize_t dgram_cap_list(dgram_cap *fs_op, const char *path, struct dgram_cap_entry **entries)
{
	AUTO_RPC struct rpc rpc = { .success = "RDls", .signature = "*" };

	if (!entries)
		return public_result(-EINVAL);
	if (rpc_call(&rpc, fs_op, "Dlst", "s", path) < 0)
		return -1;

	struct reader listing = rpc.fields.rest;
	int count = listing_count(listing);

	if (count < 0)
		return public_result(count);
	*entries = calloc(1, (size_t)count * sizeof(**entries) + listing.left + 1);
	if (!*entries)
		return -1;

	char *names = (char *)(*entries + count);

	for (int i = 0; i < count; i++) {
		struct entry entry = entry_read(&listing);

		(*entries)[i] = (struct dgram_cap_entry){ names, entry.inode, entry.type };
		names = (char *)mempcpy(names, entry.name.bytes, entry.name.size) + 1;
	}
	return count;
}

dgram_cap *dgram_cap_lookup(dgram_cap *fs_op, const char *path, unsigned flags)
{
	AUTO_RPC struct rpc found = RPC_OBJECT, view = RPC_OBJECT;

	if (flags & ~(unsigned)DGRAM_CAP_READ_ONLY)
		return public_failure(-EINVAL);

	int outcome = rpc_call(&found, fs_op, flags ? "Gdir" : "Gobj", "s", path);

	if (outcome < 0 || !flags)
		return rpc_object(&found, outcome);
	outcome = rpc_call(&view, found.fields.caps[0], "Ordo", "");
	if (outcome < 0 && errno == ENOSYS)
		errno = EOPNOTSUPP;
	return rpc_object(&view, outcome);
}
