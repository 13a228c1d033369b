/* dgramctl job. */
#include "dgramctl/services/job/job.h"

static const struct verb verbs[] = {
	{ "submit", job_submit, "add text, or standard input, to a queue" },
	{ "work", job_work, "run a command for each job of a queue" },
	{ "list", job_list, "list jobs, or count them by queue" },
	{ "show", job_show, "show a job, with its text or result" },
	{ "wait", job_wait, "wait for a job to end, and print its result" },
	{ "retry", job_retry, "run a failed, cancelled or delayed job now" },
	{ "cancel", job_cancel, "end a job that is not done" },
	{ "purge", job_purge, "drop the jobs of a queue that are not running" },
	{ 0 },
};

int verb_job(int argc, char **argv)
{
	return verbs_dispatch("job", "Submit, run and manage the jobs of the job service.", verbs,
	                      argc, argv);
}
