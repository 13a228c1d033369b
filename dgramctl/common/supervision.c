#include "dgramctl/common/supervision.h"

#include <sys/prctl.h>
#include <unistd.h>

#include "util/process/signals.h"

void wrapper_begin(struct wrapper *wrapper)
{
	wrapper->front = getpid();
	wrapper->awaited = *SIGNALS(STOP_SIGNALS, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGCHLD);
	sigemptyset(&wrapper->received);
	signals_block_for_waiting(&wrapper->awaited, &wrapper->inherited);
	wrapper->strangers = children_list(NULL);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
}

void wrapper_become_second(const char *name)
{
	prctl(PR_SET_NAME, name);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
}

bool wrapper_is_orphan(const struct wrapper *wrapper)
{
	return getppid() != wrapper->front;
}

bool wrapper_receive(struct wrapper *wrapper, int number, int si_code)
{
	sigaddset(&wrapper->received, number);
	return (number == SIGINT || number == SIGQUIT) && si_code == SI_KERNEL;
}
