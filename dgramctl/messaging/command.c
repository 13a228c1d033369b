#include "dgramctl/messaging/command.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "util/cleanup.h"
#include "util/clock.h"
#include "util/macros.h"
#include "util/process/child.h"
#include "util/process/signals.h"
#include "util/program/io.h"

struct pipe_ends {
	int reading, writing;
};

static int pipe_open(struct pipe_ends *pipe)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return -errno;
	*pipe = (struct pipe_ends){ ends[0], ends[1] };
	return 0;
}

static void pipe_close(struct pipe_ends *pipe)
{
	fd_close(&pipe->reading);
	fd_close(&pipe->writing);
}

int command_prepare(struct command *command)
{
	signal(SIGCHLD, SIG_DFL); /* an inherited SIG_IGN would discard the exit status */
	sigprocmask(SIG_BLOCK, SIGNALS(SIGCHLD), &command->inherited);
	command->endings = signalfd(-1, SIGNALS(SIGCHLD), SFD_CLOEXEC);
	return command->endings < 0 ? -errno : 0;
}

/* If the exec fails, writes errno to `report`. */
static noreturn void command_exec(const struct command *command, const struct dgram_stamp *sender,
                                  int input, int output, int report)
{
	sigprocmask(SIG_SETMASK, &command->inherited, NULL);
	if (dup2(input, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 &&
	    setenv("DGRAM_SOCKET", command->socket, true) == 0 &&
	    child_export("DGRAM_SENDER_UID", sender->uid) &&
	    child_export("DGRAM_SENDER_GID", sender->gid) &&
	    child_export("DGRAM_SENDER_PID", sender->pid) &&
	    child_export("DGRAM_SENDER_SITE", sender->site))
		execvp(command->words[0], command->words);
	io_write_all(report, &(int){ errno }, sizeof(int));
	_exit(EXIT_CANNOT_RUN);
}

int command_start(struct command *command, const struct dgram_stamp *sender)
{
	CLEANUP(pipe_close) struct pipe_ends input = { -1, -1 };
	CLEANUP(pipe_close) struct pipe_ends output = { -1, -1 };
	CLEANUP(pipe_close) struct pipe_ends report = { -1, -1 };
	int error = 0;

	if (pipe_open(&input) < 0 || pipe_open(&output) < 0 || pipe_open(&report) < 0)
		return -errno;
	command->pid = child_fork(SIGTERM);
	if (command->pid < 0)
		return -errno;
	if (command->pid == 0)
		command_exec(command, sender, input.reading, output.writing, report.writing);
	fd_close(&report.writing);
	if (io_read(report.reading, &error, sizeof(error)) > 0) {
		waitpid(command->pid, NULL, 0);
		return -error;
	}
	command->input[0] = fd_take(&input.reading);
	command->input[1] = fd_take(&input.writing);
	command->output = fd_take(&output.reading);
	command->size = 0;
	return 0;
}

static void command_close(struct command *command)
{
	fd_close(&command->input[0]);
	fd_close(&command->input[1]);
	fd_close(&command->output);
}

/* The kill comes first, or the command would take the closed pipe for an empty request. */
void command_abort(struct command *command)
{
	kill(command->pid, SIGKILL);
	waitpid(command->pid, NULL, 0);
	command_close(command);
}

/* The write neither waits nor fails, since the pipe is empty and its read end is open here too. */
void command_feed(struct command *command, const char *input, size_t size)
{
	io_write_all(command->input[1], input, size);
	fd_close(&command->input[1]);
}

static int command_read(struct command *command)
{
	ssize_t size = io_read(command->output, command->text + command->size,
	                       sizeof(command->text) - command->size);

	if (size < 0)
		return (int)size;
	command->size += (size_t)size;
	if (size == 0 || command->size == sizeof(command->text))
		fd_close(&command->output);
	return 0;
}

/* Takes a pending SIGCHLD, and says whether the command has ended. */
static bool command_reap(struct command *command)
{
	struct signalfd_siginfo info;

	io_read(command->endings, &info, sizeof(info));
	return waitpid(command->pid, &command->status, WNOHANG) == command->pid;
}

/*
 * The end of the output alone would not do, because a child that the command left behind keeps the
 * pipe open. Nor would the end of the command, because a filter such as tee may be about to write.
 */
static int command_collect(struct command *command)
{
	uint64_t deadline = NEVER;
	bool running = true;
	int result = 0;

	while (result == 0 && (running || command->output >= 0)) {
		struct pollfd ready[] = { { command->output, POLLIN },
			                  { running ? command->endings : -1, POLLIN } };
		int count = poll(ready, ARRAY_SIZE(ready), deadline_left(deadline));

		if (count == 0)
			break;
		if (count < 0 && errno != EINTR)
			result = -errno;
		if (ready[0].revents)
			result = command_read(command);
		if (ready[1].revents && command_reap(command)) {
			running = false;
			deadline = deadline_after(COMMAND_LINGER_MS);
		}
	}
	return result;
}

int command_finish(struct command *command)
{
	int result = command_collect(command);
	struct pollfd input = { command->input[0], POLLIN };

	command->input_unread = poll(&input, 1, 0) > 0 && input.revents & POLLIN;
	command_close(command);
	return result;
}
