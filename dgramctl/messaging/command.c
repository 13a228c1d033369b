#include "dgramctl/messaging/command.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "dgramctl/messaging/kind.h"
#include "util/cleanup.h"
#include "util/clock.h"
#include "util/process/child.h"
#include "util/process/signals.h"
#include "util/program/io.h"

struct pipe_ends {
	int reading, writing;
};

/* The pipes of a run that is being started. */
struct pipes {
	struct pipe_ends input, output, errors;
	struct pipe_ends report; /* for the errno of an exec that failed */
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

static int pipes_open(struct pipes *pipes, bool relayed)
{
	const struct pipe_ends closed = { -1, -1 };

	*pipes = (struct pipes){ closed, closed, closed, closed };
	if (pipe_open(&pipes->input) < 0 || pipe_open(&pipes->output) < 0 ||
	    pipe_open(&pipes->report) < 0 || (relayed && pipe_open(&pipes->errors) < 0) ||
	    fcntl(pipes->input.writing, F_SETFL, O_NONBLOCK) < 0)
		return -errno;
	return 0;
}

static void pipes_close(struct pipes *pipes)
{
	pipe_close(&pipes->input);
	pipe_close(&pipes->output);
	pipe_close(&pipes->errors);
	pipe_close(&pipes->report);
}

int command_prepare(struct command *command)
{
	signal(SIGCHLD, SIG_DFL); /* an inherited SIG_IGN would discard the exit status */
	sigprocmask(SIG_BLOCK, SIGNALS(SIGCHLD), &command->inherited);
	command->endings = signalfd(-1, SIGNALS(SIGCHLD), SFD_CLOEXEC | SFD_NONBLOCK);
	return command->endings < 0 ? -errno : 0;
}

void command_clear_endings(const struct command *command)
{
	struct signalfd_siginfo info;

	while (read(command->endings, &info, sizeof(info)) > 0)
		;
}

bool command_export_sender(const struct dgram_stamp *sender)
{
	return child_export("DGRAM_SENDER_UID", sender->uid) &&
	       child_export("DGRAM_SENDER_GID", sender->gid) &&
	       child_export("DGRAM_SENDER_PID", sender->pid) &&
	       child_export("DGRAM_SENDER_SITE", sender->site);
}

/* A variable that does not apply is removed, since it may have been inherited. */
static bool request_export(const void *context, int input, int report)
{
	const struct dgram_message *request = context;
	const char *topic = request->topic;

	(void)input, (void)report;
	return command_export_sender(&request->sender) &&
	       setenv("DGRAM_KIND", kind_name(request), true) == 0 &&
	       (topic ? setenv("DGRAM_TOPIC", topic, true) : unsetenv("DGRAM_TOPIC")) == 0;
}

static noreturn void command_exec(const struct command *command, const struct pipes *pipes,
                                  command_setup *set_up, const void *context)
{
	signals_catch_stops(SIG_DFL); /* no handler of the parent's may run here */
	if (dup2(pipes->input.reading, STDIN_FILENO) >= 0 &&
	    dup2(pipes->output.writing, STDOUT_FILENO) >= 0 &&
	    (!command->relayed || dup2(pipes->errors.writing, STDERR_FILENO) >= 0) &&
	    setenv("DGRAM_SOCKET", command->socket, true) == 0 &&
	    set_up(context, pipes->input.writing, pipes->report.writing) &&
	    sigprocmask(SIG_SETMASK, &command->inherited, NULL) == 0)
		execvp(command->words[0], command->words);
	io_write_all(pipes->report.writing, &(int){ errno }, sizeof(int));
	_exit(EXIT_CANNOT_RUN);
}

int command_start(const struct command *command, struct command_run *run,
                  const struct dgram_message *request)
{
	return command_start_with(command, run, request_export, request);
}

int command_start_with(const struct command *command, struct command_run *run,
                       command_setup *set_up, const void *context)
{
	CLEANUP(pipes_close) struct pipes pipes;
	int error = -pipes_open(&pipes, command->relayed);

	if (error != 0)
		return -error;

	pid_t pid = child_fork(COMMAND_ORPHANED);

	if (pid < 0)
		return -errno;
	if (pid == 0)
		command_exec(command, &pipes, set_up, context);
	fd_close(&pipes.report.writing);
	if (io_read(pipes.report.reading, &error, sizeof(error)) > 0) {
		waitpid(pid, NULL, 0);
		return -error;
	}
	*run = (struct command_run){
		.command = command,
		.pid = pid,
		.input_pipe = { fd_take(&pipes.input.reading), fd_take(&pipes.input.writing) },
		.output_pipe = fd_take(&pipes.output.reading),
		.deadline = NEVER,
		.output = { .bytes = run->output.bytes, .capacity = run->output.capacity },
		.errors.fd = fd_take(&pipes.errors.reading),
	};
	return 0;
}

static void run_close(struct command_run *run)
{
	fd_close(&run->input_pipe[0]);
	fd_close(&run->input_pipe[1]);
	fd_close(&run->output_pipe);
	relay_close(&run->errors);
}

void command_signal(const struct command_run *run, int number)
{
	if (run->pid > 0)
		kill(run->pid, number);
}

/* The kill comes first, or the command would take the closed pipe for the end of its request. */
void command_abort(struct command_run *run)
{
	command_signal(run, SIGKILL);
	if (run->pid > 0)
		waitpid(run->pid, NULL, 0);
	run->pid = 0;
	run->status = SIGKILL; /* even if it had ended, since its output may be unread */
	run_close(run);
}

/* The write raises no SIGPIPE, since the pipe's read end is open here too. */
static void run_write(struct command_run *run)
{
	ssize_t size = write(run->input_pipe[1], run->input->bytes + run->fed,
	                     run->input->size - run->fed);

	if (size > 0)
		run->fed += (size_t)size;
	if (run->fed == run->input->size)
		fd_close(&run->input_pipe[1]);
}

void command_feed(struct command_run *run, const struct payload *input)
{
	run->input = input;
	run_write(run);
}

static int run_read(struct command_run *run)
{
	size_t most = run->command->output_max;
	ssize_t size = payload_read(&run->output, run->output_pipe, most);

	if (size == 0 || run->output.size == most)
		fd_close(&run->output_pipe);
	return size < 0 ? (int)size : 0;
}

static void run_reap(struct command_run *run)
{
	if (waitpid(run->pid, &run->status, WNOHANG) != run->pid)
		return;
	run->pid = 0;
	run->deadline = deadline_after(COMMAND_LINGER_MS);
}

static bool run_left_input_unread(const struct command_run *run)
{
	int waiting;

	return run->fed > 0 && ioctl(run->input_pipe[0], FIONREAD, &waiting) == 0 &&
	       (size_t)waiting == run->fed;
}

void command_watch(const struct command_run *run, struct pollfd watches[RUN_WATCHES])
{
	watches[RUN_INPUT] = (struct pollfd){ .fd = run->input_pipe[1], .events = POLLOUT };
	watches[RUN_OUTPUT] = (struct pollfd){ .fd = run->output_pipe, .events = POLLIN };
	watches[RUN_ERRORS] = relay_watch(&run->errors);
}

/*
 * The end of the output alone would not do, because a child that the command left behind keeps the
 * pipe open. Nor would the end of the command, because a filter such as tee may be about to write.
 */
int command_step(struct command_run *run, const struct pollfd watches[RUN_WATCHES])
{
	bool expired = deadline_left(run->deadline) == 0 && !watches[RUN_OUTPUT].revents;
	int result = watches[RUN_OUTPUT].revents ? run_read(run) : 0;

	if (watches[RUN_INPUT].revents)
		run_write(run);
	if (watches[RUN_ERRORS].revents)
		relay_step(&run->errors);
	if (run->pid > 0)
		run_reap(run);
	if (result < 0 || run->pid > 0 ||
	    (!expired && (run->output_pipe >= 0 || run->errors.fd >= 0)))
		return result;
	run->input_unread = run_left_input_unread(run);
	run_close(run);
	return 1;
}

/* This is how a shell, env(1) and the dynamic loader report a program that they cannot start. */
bool command_never_ran(const struct command_run *run)
{
	int code = child_exit_code(run->status);

	return (code == EXIT_CANNOT_RUN || code == EXIT_NO_SUCH_COMMAND) && run->input_unread &&
	       run->output.size == 0;
}
