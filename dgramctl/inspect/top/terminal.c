#include "dgramctl/inspect/top/terminal.h"

#include <errno.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <wchar.h>

#include "util/cleanup.h"
#include "util/clock.h"
#include "util/macros.h"
#include "util/process/signals.h"
#include "util/program/io.h"
#include "util/utf8.h"

/* The alternate screen, no cursor, and no wrapping in case the terminal measures text otherwise. */
#define SCREEN_TAKE "\033[?1049h\033[?25l\033[?7l"
#define SCREEN_GIVE_BACK "\033[?7h\033[?25h\033[?1049l"
#define LINE_START_AFRESH "\033[%zu;1H\033[K"

static struct termios found_modes;
static bool keyboard; /* stdin is a terminal too */
static sigset_t waiting_mask;
static volatile sig_atomic_t taken;

static int screen_take(void)
{
	struct termios modes = found_modes;

	modes.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
	modes.c_cc[VMIN] = 1;
	modes.c_cc[VTIME] = 0;

	/* Set each time, as a shell resets them after SIGSTOP. A background job stops here. */
	if (keyboard)
		tcsetattr(STDIN_FILENO, TCSANOW, &modes);
	if (taken)
		return 0;
	taken = true;
	return io_write_all(STDOUT_FILENO, SCREEN_TAKE, strlen(SCREEN_TAKE));
}

/* Safe in a signal handler. */
void terminal_close(void)
{
	if (!taken)
		return;
	io_write_all(STDOUT_FILENO, SCREEN_GIVE_BACK, strlen(SCREEN_GIVE_BACK));
	if (keyboard)
		tcsetattr(STDIN_FILENO, TCSANOW, &found_modes);
	taken = false;
}

/* Restores the screen and takes the signal's default action. Returns only after a suspension. */
static void on_leaving(int number)
{
	int error = errno;
	struct sigaction ours;

	terminal_close();
	sigaction(number, &(struct sigaction){ .sa_handler = SIG_DFL }, &ours);
	raise(number);
	sigaction(number, &ours, NULL);
	/* An orphaned process group is not stopped, but must redraw all the same. */
	raise(SIGCONT);
	errno = error;
}

/* The signal only has to interrupt terminal_wait(). */
static void on_change(int number)
{
	(void)number;
}

static void signals_catch(void)
{
	static const int leaving[] = { SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE,
		                       SIGALRM, SIGUSR1, SIGUSR2, SIGTSTP };
	static const int changing[] = { SIGWINCH, SIGCONT };
	struct sigaction action = { .sa_handler = on_leaving, .sa_flags = SA_NODEFER };
	sigset_t held;

	sigemptyset(&action.sa_mask);
	sigaddset(&action.sa_mask, SIGTTOU); /* or a background job could not restore the modes */
	for (size_t i = 0; i < ARRAY_SIZE(leaving); i++)
		if (!signal_is_ignored(leaving[i]))
			sigaction(leaving[i], &action, NULL);

	/* Blocked except in terminal_wait(), so that none is lost just before the wait. */
	sigemptyset(&held);
	for (size_t i = 0; i < ARRAY_SIZE(changing); i++) {
		sigaddset(&held, changing[i]);
		sigaction(changing[i], &(struct sigaction){ .sa_handler = on_change }, NULL);
	}
	sigprocmask(SIG_BLOCK, &held, &waiting_mask);
}

bool terminal_open(void)
{
	const char *type = getenv("TERM");

	if (!isatty(STDOUT_FILENO) || !type || !*type || strcmp(type, "dumb") == 0)
		return false;

	/* A background job stops here, and so does not mistake the shell's modes for its own. */
	tcdrain(STDIN_FILENO);
	keyboard = tcgetattr(STDIN_FILENO, &found_modes) == 0;
	setlocale(LC_CTYPE, "C.UTF-8"); /* for wcwidth() */
	signals_catch();
	return true;
}

/* A serial line does not know its size. */
static struct winsize terminal_size(void)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) < 0 || size.ws_row == 0 || size.ws_col == 0)
		return (struct winsize){ .ws_row = 24, .ws_col = 80 };
	return size;
}

size_t terminal_height(void)
{
	return terminal_size().ws_row;
}

/* How many bytes of a line fit in `columns`. */
static size_t line_fit(const char *line, size_t size, int columns)
{
	size_t used = 0;

	while (used < size) {
		struct character next = utf8_next(line + used, size - used);

		/* An unknown character, of width -1, takes a column. */
		columns -= abs(wcwidth((wchar_t)next.code));
		if (columns < 0)
			break;
		used += next.size;
	}
	return used;
}

int terminal_draw(const char *text)
{
	int result = screen_take();
	struct winsize size = terminal_size();
	AUTO_FREE char *drawing = NULL;
	size_t length;
	FILE *out = open_memstream(&drawing, &length);

	if (!out)
		return -errno;
	for (size_t row = 1; row <= size.ws_row; row++) {
		size_t line = strcspn(text, "\n");

		fprintf(out, LINE_START_AFRESH "%.*s", row, (int)line_fit(text, line, size.ws_col),
		        text);
		text += line + (text[line] == '\n');
	}
	if (fclose(out) != 0)
		return -errno;
	return result < 0 ? result : io_write_all(STDOUT_FILENO, drawing, length);
}

enum terminal_event terminal_wait(uint64_t deadline)
{
	struct pollfd keys = { .fd = keyboard ? STDIN_FILENO : -1, .events = POLLIN };
	int left = deadline_left(deadline);
	const struct timespec timeout = timespec_of((uint64_t)left * MILLISECOND);
	int ready = ppoll(&keys, 1, &timeout, &waiting_mask);
	char key;

	if (ready <= 0)
		return ready == 0 ? TERMINAL_TIME_UP : TERMINAL_STALE;

	ssize_t size = read(STDIN_FILENO, &key, 1);

	if (size < 0 && (errno == EINTR || errno == EAGAIN))
		return TERMINAL_STALE;
	if (size <= 0 || key == 'q' || key == 'Q')
		return TERMINAL_QUIT;
	return left == 0 ? TERMINAL_TIME_UP : TERMINAL_STALE;
}
