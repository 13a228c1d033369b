#include "tests/soak/pool.h"

#include <dgram/inspect.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "tests/testbed/testbed.h"
#include "util/cleanup.h"

#define CONFIG_FILE "dgramd.conf"

/* Two ports are small, so that senders often wait. The quotas leave room for the longest messages.
 */
#define CONFIG                                                                  \
	"[bus]\nmessage-size = %zu\n[quota]\nbytes = 1G\n[total]\nbytes = 1G\n" \
	"[port 1]\ndepth = 64\n[port soak/+]\ndepth = 256\n[port soak/narrow]\ndepth-bytes = 4K\n"

struct pool pool;

static void broker_start(void)
{
	pool.broker = TESTBED_RUN("dgramd", "--config", CONFIG_FILE, "--state-dir", "state");
	dgram_close(testbed_connect());
}

/* Can this be how a request or an answer is lost when its call is cut short? */
static bool loss_may_be_of_call(const char *name)
{
	static const char *const names[] = { "lost.withdrawn", "lost.late", "lost.orphaned",
		                             "lost.restart" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (strcmp(name, names[i]) == 0)
			return true;
	return false;
}

uint64_t broker_queued(void)
{
	dgram_conn *conn = testbed_connect();
	AUTO_FREE struct dgram_counter *counters = NULL;
	uint64_t queued = 0, excuses = pool.calls_cut;

	/* After two of these, the broker has read all that was written before the first. */
	MUST(dgram_conn_flush(conn, DGRAM_CONFIRM, TESTBED_PATIENCE_MS));
	MUST(dgram_conn_flush(conn, DGRAM_CONFIRM, TESTBED_PATIENCE_MS));
	for (long i = MUST(dgram_conn_list_counters(conn, &counters, 0)); i-- > 0;) {
		const struct dgram_counter *counter = &counters[i];

		if (strcmp(counter->name, "queued") == 0)
			queued = counter->value;
		if (loss_may_be_of_call(counter->name) && counter->value <= excuses)
			excuses -= counter->value;
		else if (strncmp(counter->name, "lost.", strlen("lost.")) == 0 &&
		         counter->value > 0)
			testbed_fail("the broker counts %" PRIu64 " as %s", counter->value,
			             counter->name);
	}
	dgram_close(conn);
	return queued;
}

void broker_restart(void)
{
	broker_queued();

	int code = testbed_reap(pool.broker, SIGTERM);

	if (code != 0)
		testbed_fail("the broker stopped with code %d", code);
	broker_start();
	pool.restarts++;
	/* Each caller may have had a request queued, and the server may answer one too late. */
	pool.calls_cut = CALLERS + 1;
}

static void worker_kill(pid_t worker, _Atomic bool *must_die, enum death death)
{
	*must_die = death == DEATH_BETWEEN_DATAGRAMS;

	int code = testbed_reap(worker, *must_die ? 0 : SIGKILL);

	if (code != 128 + SIGKILL)
		testbed_fail("a worker ended with code %d", code);
	*must_die = false;
}

void sender_start(unsigned number)
{
	pool.senders[number] = testbed_fork(sender_run, number);
}

void sender_kill(unsigned number, enum death death)
{
	struct sender *sender = &records->senders[number];

	worker_kill(pool.senders[number], &sender->must_die, death);
	for (unsigned port = 0; port < PORTS; port++) {
		struct send_log *send_log = &pool.send_logs[port][number];

		send_log->end = sender->begun[port];
		if (sender->promised[port] < send_log->end)
			send_log->doubts[send_log->doubt_count++] =
				(struct doubt){ sender->promised[port], send_log->end };
		sender->promised[port] = send_log->end;
	}
	pool.sender_kills++;
}

void receiver_start(unsigned number)
{
	pool.receivers[number] = testbed_fork(receiver_run, number);
}

void receiver_kill(unsigned number, enum death death)
{
	struct receiver *receiver = &records->receivers[number];

	worker_kill(pool.receivers[number], &receiver->must_die, death);
	if (receiver->taking > receiver->length)
		journal_add(receiver, ENTRY_KILL);
	receiver->taking = 0;
	pool.receiver_kills++;
}

void caller_start(unsigned number)
{
	pool.callers[number] = testbed_fork(caller_run, number);
}

void caller_kill(unsigned number, enum death death)
{
	worker_kill(pool.callers[number], &records->callers[number].must_die, death);
	pool.calls_cut += death == DEATH_ANYWHERE;
	pool.caller_kills++;
}

void server_start(void)
{
	pool.server = testbed_fork(server_run, 0);
}

void server_kill(enum death death)
{
	worker_kill(pool.server, &records->server_must_die, death);
	pool.server_kills++;
}

static void config_write(void)
{
	FILE *file = fopen(CONFIG_FILE, "we");

	if (!file || fprintf(file, CONFIG, records->message_max) < 0 || fclose(file) != 0)
		testbed_fail("cannot write " CONFIG_FILE ": %s", strerror(errno));
}

void pool_start(uint64_t datagrams, uint64_t kills, size_t message_max)
{
	records = testbed_share(sizeof(*records));
	records->message_max = message_max;
	for (unsigned port = 0; port < PORTS; port++) {
		struct receiver *receiver = &records->receivers[port];

		/* Each life of a sender can add a burst that is not in the count. */
		receiver->capacity = (size_t)(datagrams + (kills + SENDERS) * (BURST_MAX + 1));
		receiver->journal = testbed_share(receiver->capacity * sizeof(*receiver->journal));
		for (unsigned sender = 0; sender < SENDERS; sender++)
			pool.send_logs[port][sender].doubts =
				testbed_share((size_t)(kills + 1) * sizeof(struct doubt));
	}
	config_write();
	broker_start();
	for (unsigned number = 0; number < PORTS; number++)
		receiver_start(number);
	for (unsigned number = 0; number < SENDERS; number++)
		sender_start(number);
	server_start();
	for (unsigned number = 0; number < CALLERS; number++)
		caller_start(number);
}
