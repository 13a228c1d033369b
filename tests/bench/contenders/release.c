/* dgram 1.0, with its own broker and library. build-release.sh makes both, for $PATH. */
#include <dlfcn.h>
#include <string.h>

#include "tests/bench/contenders/peer.h"

#define BROKER "dgramd-1.0"
#define LIBRARY "libdgram-1.0.so"

#define RELEASED(function) __typeof__(function) *function
#define LOAD(library, function) symbol_load(library, #function, &released.function)

static const short ports[] = { [CLIENT] = 1001, [SERVER] = 1002 };

static struct {
	RELEASED(dgram_init);
	RELEASED(dgram_bind);
	RELEASED(dgram_cork);
	RELEASED(dgram_flush);
	RELEASED(dgram_send);
	RELEASED(dgram_receive);
} released;

static enum side own_side;
static short source;

static void symbol_load(void *library, const char *name, void *pointer)
{
	void *symbol = dlsym(library, name);

	if (!symbol)
		testbed_fail(LIBRARY " has no %s()", name);
	memcpy(pointer, &symbol, sizeof(symbol));
}

static void library_load(void)
{
	char path[PATH_MAX];

	if (!peer_find(LIBRARY, path))
		testbed_fail(LIBRARY " is not in $PATH; ./dev bench builds that");

	void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);

	if (!library)
		testbed_fail("cannot load %s", dlerror());
	LOAD(library, dgram_init);
	LOAD(library, dgram_bind);
	LOAD(library, dgram_cork);
	LOAD(library, dgram_flush);
	LOAD(library, dgram_send);
	LOAD(library, dgram_receive);
}

static void release_start(void)
{
	library_load();
	TESTBED_RUN(BROKER, "--config", "/dev/null");
	dgram_close(testbed_connect());
}

static void release_join(enum side side, enum manner manner)
{
	own_side = side;
	if (manner == ROUND_TRIPS)
		source = ports[side];
	MUST(side == SERVER || source ? released.dgram_bind(ports[side]) : released.dgram_init());
	MUST(released.dgram_cork(manner == CORKED_STREAM));
}

static void release_send(const char *data)
{
	MUST(released.dgram_send(ports[!own_side], source, data));
}

static void release_flush(void)
{
	MUST(released.dgram_flush());
}

static void release_receive(char *data)
{
	MUST(released.dgram_receive(ports[own_side], NULL, data));
}

const struct contender release_contender = {
	.name = "dgram-1.0",
	.program = BROKER,
	.start = release_start,
	.join = release_join,
	.send = release_send,
	.flush = release_flush,
	.receive = release_receive,
};
