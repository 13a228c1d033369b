#include "agents/chessserver/engine.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "util/cleanup.h"
#include "util/clock.h"
#include "util/macros.h"
#include "util/process/child.h"

#define ENGINE_LINE_MAX 64 /* bytes of a line that are looked at */
#define GAME_TEXT_SIZE (sizeof("fen  moves") + FEN_SIZE + ENGINE_HISTORY_MOVES * MOVE_TEXT_SIZE)

static noreturn void engine_exec(const char *program, int fd)
{
	/* GNU Chess would read settings and an opening book from its working directory. */
	if (chdir("/") == 0 && dup2(fd, STDIN_FILENO) >= 0 && dup2(fd, STDOUT_FILENO) >= 0)
		execl(program, program, "--uci", (char *)NULL);
	_exit(EXIT_CANNOT_RUN);
}

/* Sends `question`, and reads until a line starts with `word`. Leaves that line in `line`. */
static int engine_ask(int fd, const char *question, const char *word,
                      char line[ENGINE_LINE_MAX + 1], uint64_t deadline)
{
	if (dprintf(fd, "%s\n", question) < 0)
		return -EPIPE;
	for (size_t length = 0;;) {
		char byte;

		if (clock_now() >= deadline ||
		    poll(&(struct pollfd){ fd, POLLIN }, 1, deadline_left(deadline)) == 0)
			return -ETIMEDOUT;
		if (read(fd, &byte, 1) != 1)
			return -EPIPE;
		if (byte != '\n') {
			if (length < ENGINE_LINE_MAX)
				line[length++] = byte;
			continue;
		}
		line[length] = '\0';
		length = 0;
		if (strncmp(line, word, strlen(word)) == 0)
			return 0;
	}
}

/* Writes a position, and the moves from there to the end of the game. */
static void game_format(char text[GAME_TEXT_SIZE], const struct move *moves, size_t count)
{
	struct position position = position_initial();
	size_t skipped = count - MIN(count, ENGINE_HISTORY_MOVES);
	char fen[FEN_SIZE], move[MOVE_TEXT_SIZE];

	for (size_t i = 0; i < skipped; i++)
		position_play(&position, moves[i]);

	char *end = skipped ? stpcpy(stpcpy(text, "fen "), position_format(fen, &position))
	                    : stpcpy(text, "startpos");

	for (size_t i = skipped; i < count; i++)
		end = stpcpy(stpcpy(end, i == skipped ? " moves " : " "),
		             move_format(move, moves[i]));
}

/* Speaks UCI, in which each step is answered before the next is given. */
static int engine_converse(const struct engine *engine, int fd, const char *game, char *choice)
{
	uint64_t deadline = deadline_after(engine->think_ms) + ENGINE_GRACE_SECONDS * SECOND;
	char line[ENGINE_LINE_MAX + 1];
	AUTO_FREE char *search = NULL;

	if (asprintf(&search, "position %s\ngo movetime %d", game, engine->think_ms) < 0)
		return -ENOMEM;

	int result = engine_ask(fd, "uci", "uciok", line, deadline);

	if (result == 0)
		result = engine_ask(fd, "isready", "readyok", line, deadline);
	if (result == 0)
		result = engine_ask(fd, search, "bestmove ", line, deadline);
	return result == 0 && sscanf(line, "bestmove %5s", choice) != 1 ? -EPROTO : result;
}

int engine_choose(const struct engine *engine, const struct move *moves, size_t count,
                  char choice[MOVE_TEXT_SIZE])
{
	char game[GAME_TEXT_SIZE];
	int ends[2];

	game_format(game, moves, count);
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return -errno;

	AUTO_CLOSE int ours = ends[0];
	pid_t child = child_fork(SIGKILL);

	if (child == 0)
		engine_exec(engine->program, ends[1]);
	fd_close(&ends[1]);
	if (child < 0)
		return -errno;

	int result = engine_converse(engine, ours, game, choice);

	/* GNU Chess has nothing to save, and version 6.2.7 crashes if it is asked to quit. */
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
	return result;
}
