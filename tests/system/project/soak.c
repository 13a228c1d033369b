/* A short soak, and proof that it notices a broker that breaks its promises. */
#include <sys/stat.h>

#include "tests/rig/rig.h"

/* A sanitizer holds on to freed memory. */
#define GROWTH (sanitized() ? "--growth=4000000" : "--growth=1024")
#define SOAK "dgram-soak", "--seed=1", GROWTH

void __sanitizer_print_stack_trace(void) __attribute__((weak));

static bool sanitized(void)
{
	return __sanitizer_print_stack_trace != NULL;
}

/* Soaks a broker whose state directory `meddling` gets at before each start. */
static const char *soak_failure(const char *meddling)
{
	file_write("dgramd",
	           text_format("#!/bin/sh\n%s\nPATH=${PATH#*:} exec dgramd \"$@\"\n", meddling));
	assert_ok(chmod("dgramd", 0755));

	const char *path = text_format("PATH=%s:%s", working_path("."), getenv("PATH"));
	struct process *soak = RUN("env", path, SOAK, "--datagrams=60000", "--blows=40");

	assert_int_equal(soak->code, 1);
	return process_err(soak);
}

TEST(kills_and_restarts_lose_nothing, .no_bus = true)
{
	struct process *soak = process_succeed(START(SOAK, "--datagrams=200000", "--blows=100"));

	assert_contains(process_out(soak), "each once and in order");
	assert_contains(process_out(soak), "each with its own bytes");
	assert_int_equal(text_count(process_out(soak), "\n0 of them messages"), 0);
}

TEST(a_lost_queue_is_noticed, .no_bus = true)
{
	assert_contains(soak_failure("rm -f state/queues"), "is missing");
}
