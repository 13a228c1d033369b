/* What the tests of dgramctl job share. */
#pragma once

#include <dgram/jobs.h>

#include "tests/system/dgramctl/dgramctl.h"

#define JOB(...) START("dgramctl", "job", __VA_ARGS__)

/* Starts the service, with the configuration that it had before if `config` is NULL. */
static inline struct process *jobs_start(const char *config)
{
	if (config)
		file_write("jobs.conf", config);

	struct process *service = START("dgram-jobs", "--state-dir=jobs", "--config=jobs.conf");

	await_holder(dgram_port(DGRAM_JOBS_PORT_NAME));
	return service;
}

/* The first line of what a verb prints, which must succeed. */
static inline const char *first_line(struct process *process)
{
	const char *text = process_out(process_succeed(process));

	return text_format("%.*s", (int)strcspn(text, "\n"), text);
}

#define SUBMIT(...) first_line(JOB("submit", __VA_ARGS__))

/* A job as the service describes it, without its body. */
static inline struct dgram_job job_now(const char *id)
{
	dgram_conn *conn = bus_connect();
	struct dgram_job job;

	assert_ok(dgram_conn_job_show(conn, 0, strtoull(id, NULL, 10), &job, 0, PATIENCE_MS));
	dgram_job_free(&job);
	bus_disconnect(conn);
	return job;
}
