/* Asking dgram-fs for a grant. */
#include <dgram/cap_fs.h>

#include "libdgram-cap/core/loop.h"
#include "libdgram-cap/core/stream_pair.h"
#include "protocol/services/fs.h"
#include "util/clock.h"
#include "util/descriptors.h"

/* A call with descriptors fails if the port has no holder yet, so a ping waits for dgram-fs. */
static int grant_ask(dgram_conn *conn, const char *data, int witness, struct dgram_message *answer,
                     int timeout)
{
	const struct dgram_address port = dgram_local(DGRAM_FS_PORT);
	const unsigned flags = DGRAM_ACCEPT_FDS | DGRAM_WHILE_HELD;
	const char ping = FS_PING;
	uint64_t deadline = deadline_after(timeout);

	if (dgram_conn_call_fds(conn, port, data, DGRAM_LEN, &witness, 1, answer, flags, timeout) ==
	    0)
		return 0;
	if (errno != EOPNOTSUPP || dgram_conn_call(conn, port, &ping, sizeof(ping), answer,
	                                           DGRAM_WHILE_HELD, deadline_left(deadline)) < 0)
		return -1;
	return dgram_conn_call_fds(conn, port, data, DGRAM_LEN, &witness, 1, answer, flags,
	                           deadline_left(deadline));
}

int dgram_cap_request_grant(dgram_conn *conn, const char *name, unsigned flags, int timeout)
{
	char data[DGRAM_LEN];
	struct dgram_message answer;
	int ends[2];

	if (flags || !name || !fs_name_is_valid(name))
		return public_result(-EINVAL);
	/* The socket only proves our groups: the kernel records them for whoever makes a pair. */
	if (stream_pair(ends) < 0)
		return -1;
	close(ends[1]);

	AUTO_CLOSE int witness = ends[0];

	fs_request_encode(data, name);
	if (grant_ask(conn, data, witness, &answer, timeout) < 0)
		return -1;

	const struct fs_outcome *outcome = fs_answer_decode(answer.data);
	int result = outcome ? -outcome->error : -EPROTO;

	if (result == 0 && answer.fd_count == 1)
		return answer.fds[0];
	descriptors_discard(answer.fds, answer.fd_count);
	return public_result(result < 0 ? result : -EPROTO);
}
