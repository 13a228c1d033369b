#include "tests/soak/pool.h"

#include <dgram/inspect.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "tests/testbed/testbed.h"
#include "util/cleanup.h"

#define CONFIG_FILE "dgramd.conf"
#define CONFIG "[port 1]\ndepth = 64\n" /* so that senders often wait */

struct cast cast;

static void broker_start(void)
{
	cast.broker = STAGE_RUN("dgramd", "--config", CONFIG_FILE, "--state-dir", "state");
	dgram_close(stage_connect());
}

uint64_t broker_queued(void)
{
	dgram_conn *conn = stage_connect();
	AUTO_FREE struct dgram_counter *counters = NULL;
	uint64_t queued = 0;

	/* After two of these, the broker has read all that was written before the first. */
	MUST(dgram_conn_flush(conn, DGRAM_CONFIRM, STAGE_PATIENCE_MS));
	MUST(dgram_conn_flush(conn, DGRAM_CONFIRM, STAGE_PATIENCE_MS));
	for (long i = MUST(dgram_conn_list_counters(conn, &counters, 0)); i-- > 0;) {
		const struct dgram_counter *counter = &counters[i];

		if (strcmp(counter->name, "queued") == 0)
			queued = counter->value;
		if (strncmp(counter->name, "lost.", strlen("lost.")) == 0 && counter->value > 0)
			stage_fail("the broker counts %" PRIu64 " as %s", counter->value,
			           counter->name);
	}
	dgram_close(conn);
	return queued;
}

void broker_restart(void)
{
	broker_queued();

	int code = stage_reap(cast.broker, SIGTERM);

	if (code != 0)
		stage_fail("the broker stopped with code %d", code);
	broker_start();
	cast.restarts++;
}

static void worker_kill(pid_t worker, _Atomic bool *doomed, enum death death)
{
	*doomed = death == DEATH_BETWEEN_DATAGRAMS;

	int code = stage_reap(worker, *doomed ? 0 : SIGKILL);

	if (code != 128 + SIGKILL)
		stage_fail("a worker ended with code %d", code);
	*doomed = false;
}

void sender_start(unsigned number)
{
	cast.senders[number] = stage_fork(sender_run, number);
}

void sender_kill(unsigned number, enum death death)
{
	struct sender *sender = &books->senders[number];

	worker_kill(cast.senders[number], &sender->doomed, death);
	for (unsigned port = 0; port < PORTS; port++) {
		struct claim *claim = &cast.claims[port][number];

		claim->end = sender->begun[port];
		if (sender->promised[port] < claim->end)
			claim->doubts[claim->doubt_count++] =
				(struct doubt){ sender->promised[port], claim->end };
		sender->promised[port] = claim->end;
	}
	cast.sender_kills++;
}

void receiver_start(unsigned number)
{
	cast.receivers[number] = stage_fork(receiver_run, number);
}

void receiver_kill(unsigned number, enum death death)
{
	struct receiver *receiver = &books->receivers[number];

	worker_kill(cast.receivers[number], &receiver->doomed, death);
	if (receiver->taking > receiver->length)
		journal_add(receiver, ENTRY_KILL);
	receiver->taking = 0;
	cast.receiver_kills++;
}

static void config_write(void)
{
	FILE *file = fopen(CONFIG_FILE, "we");

	if (!file || fputs(CONFIG, file) < 0 || fclose(file) != 0)
		stage_fail("cannot write " CONFIG_FILE ": %s", strerror(errno));
}

void cast_start(uint64_t datagrams, uint64_t kills)
{
	books = stage_share(sizeof(*books));
	for (unsigned port = 0; port < PORTS; port++) {
		struct receiver *receiver = &books->receivers[port];

		/* Each life of a sender can add a burst that is not in the count. */
		receiver->capacity = datagrams + (kills + SENDERS) * (BURST_MAX + 1);
		receiver->journal = stage_share(receiver->capacity * sizeof(*receiver->journal));
		for (unsigned sender = 0; sender < SENDERS; sender++)
			cast.claims[port][sender].doubts =
				stage_share((kills + 1) * sizeof(struct doubt));
	}
	config_write();
	broker_start();
	for (unsigned number = 0; number < PORTS; number++)
		receiver_start(number);
	for (unsigned number = 0; number < SENDERS; number++)
		sender_start(number);
}
