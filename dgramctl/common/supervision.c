#include "dgramctl/common/supervision.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "util/process/child.h"
#include "util/process/signals.h"
#include "util/program/io.h"
#include "util/program/log.h"

void supervision_begin(struct supervision *supervision)
{
	supervision->front = getpid();
	supervision->awaited = *SIGNALS(STOP_SIGNALS, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGCHLD);
	sigemptyset(&supervision->received);
	signals_block_for_waiting(&supervision->awaited, &supervision->inherited);
	supervision->prior_children = children_list();
	prctl(PR_SET_CHILD_SUBREAPER, 1);
}

void supervision_enter_child(const char *name)
{
	prctl(PR_SET_NAME, name);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
}

pid_t supervision_fork_command(int death_signal)
{
	int gate[2]; /* holds the child back until the supervisor has left the group */

	if (pipe2(gate, O_CLOEXEC) < 0) {
		log_line("cannot start a process: %s", strerror(errno));
		return -1;
	}

	pid_t pid = child_fork(death_signal);

	if (pid > 0)
		setsid();
	close(gate[1]);
	if (pid == 0)
		io_read(gate[0], &(char){ 0 }, 1);
	close(gate[0]);
	return pid;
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
