#include "dgramctl/common/supervision.h"

#include <sys/prctl.h>
#include <unistd.h>

#include "util/process/signals.h"

void supervision_begin(struct supervision *supervision)
{
	supervision->front = getpid();
	supervision->awaited = *SIGNALS(STOP_SIGNALS, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGCHLD);
	sigemptyset(&supervision->received);
	signals_block_for_waiting(&supervision->awaited, &supervision->inherited);
	supervision->prior_children = children_list(NULL);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
}

void supervision_enter_child(const char *name)
{
	prctl(PR_SET_NAME, name);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
}

bool supervision_front_is_gone(const struct supervision *supervision)
{
	return getppid() != supervision->front;
}

bool supervision_note_signal(struct supervision *supervision, int number, int si_code)
{
	sigaddset(&supervision->received, number);
	return (number == SIGINT || number == SIGQUIT) && si_code == SI_KERNEL;
}
