/* GNU Chess, run once for each move, so that no game and no crash can affect the next. */
#pragma once

#include "agents/chessserver/rules.h"

#define ENGINE_GRACE_SECONDS 10 /* beyond its time to think */

struct engine {
	const char *program;
	int think_ms;
};

/* `moves` is the game so far, with a blank before each move. Returns 0 or -errno. */
int engine_choose(const struct engine *engine, const char *moves, char choice[MOVE_TEXT_SIZE]);
