/* The store of a build without SQLite, which can never be opened. */
#include "services/names/store.h"

#include "util/program/log.h"

int store_open(struct store **opened, const char *directory, struct engine *engine)
{
	(void)opened, (void)engine;
	log_line("cannot keep names in %s: this build has no SQLite; leave out --state-dir to keep "
	         "them in memory, or build with -Dsqlite=enabled",
	         directory);
	return -ENOTSUP;
}

void store_close(struct store *store)
{
	(void)store;
}

int store_save(struct store *store, const struct engine *engine)
{
	(void)store, (void)engine;
	return -ENOTSUP;
}
