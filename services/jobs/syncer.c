#include "services/jobs/syncer.h"

#include <signal.h>
#include <sys/socket.h>

#include "util/cleanup.h"

static void *syncer_run(void *argument)
{
	const struct syncer *syncer = argument;
	int result;

	while (TEMP_FAILURE_RETRY(read(syncer->ends[1], &result, sizeof(result))) > 0) {
		result = fdatasync(syncer->fd) < 0 ? -errno : 0;
		send(syncer->ends[1], &result, sizeof(result), MSG_NOSIGNAL);
	}
	return NULL;
}

int syncer_open(struct syncer *syncer, int fd)
{
	sigset_t all, old;

	*syncer = (struct syncer){ fd };
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, syncer->ends) < 0)
		return -errno;
	/* Signals are for the event loop. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &old);

	int error = pthread_create(&syncer->thread, NULL, syncer_run, syncer);

	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (error)
		fds_close(syncer->ends, 2);
	return -error;
}

void syncer_close(struct syncer *syncer)
{
	close(syncer->ends[0]);
	pthread_join(syncer->thread, NULL);
	close(syncer->ends[1]);
}

void syncer_start(struct syncer *syncer)
{
	syncer->busy = send(syncer->ends[0], &(int){ 0 }, sizeof(int), MSG_NOSIGNAL) > 0;
}

int syncer_finish(struct syncer *syncer)
{
	int result = -EIO;

	if (syncer->busy && TEMP_FAILURE_RETRY(read(syncer->ends[0], &result, sizeof(result))) < 0)
		result = -errno;
	syncer->busy = false;
	return result;
}
