#include "tests/bench/contenders/peer.h"

#include <fcntl.h>
#include <semaphore.h>
#include <stdio.h>

#include "util/cleanup.h"
#include "util/program/io.h"
#include "util/socket.h"

unsigned receiver_count = 1, receiver_number;

static sem_t (*credits)[RECEIVERS_MAX]; /* by the side that receives; each is good for a batch */

bool peer_find(const char *program, char path[PATH_MAX])
{
	for (const char *folder = getenv("PATH"); folder; folder = strchr(folder, ':')) {
		folder += *folder == ':';
		snprintf(path, PATH_MAX, "%.*s/%s", (int)strcspn(folder, ":"), folder, program);
		if (access(path, X_OK) == 0)
			return true;
	}
	return false;
}

void peer_write_file(const char *path, const char *text)
{
	AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	int error = fd < 0 ? -errno : io_write_all(fd, text, strlen(text));

	if (error < 0)
		testbed_fail("cannot write %s: %s", path, strerror(-error));
}

static bool server_listens(const char *path)
{
	AUTO_CLOSE int fd = (int)MUST(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
	struct sockaddr_un address;

	return socket_address(&address, path) == 0 &&
	       connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0;
}

void peer_await(const char *path)
{
	TESTBED_AWAIT(server_listens(path));
}

void peer_check_size(size_t size, size_t due)
{
	if (size != due)
		testbed_fail("a message of %zu bytes came, and not of %zu", size, due);
}

void peer_deliver(char *data, const void *payload, size_t size)
{
	peer_check_size(size, DGRAM_LEN);
	memcpy(data, payload, DGRAM_LEN);
}

void window_open(unsigned batches)
{
	credits = testbed_share(2 * sizeof(*credits));
	for (int side = CLIENT; side <= SERVER; side++)
		for (unsigned i = 0; i < RECEIVERS_MAX; i++)
			MUST(sem_init(&credits[side][i], true, batches));
}

void window_take(enum side to)
{
	static uint64_t sent;

	if (sent++ % CORK_MESSAGES == 0)
		for (unsigned i = 0; i < receiver_count; i++)
			MUST(sem_wait(&credits[to][i]));
}

void window_give(enum side own)
{
	static uint64_t received;

	if (++received % CORK_MESSAGES == 0)
		MUST(sem_post(&credits[own][receiver_number]));
}
