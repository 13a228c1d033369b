/* The store against a power cut: only what was synced reaches the directory "disk". */
#include "services/names/store.h"
#include "tests/unit/names-engine.h"

static struct store *store;
static unsigned syncs;

/* Each sync also leaves a picture of the disk at that moment, as "cut.N". */
static int sync_to_disk(int fd)
{
	shell("file=$(readlink /proc/%d/fd/%d); mkdir -p disk;"
	      "if [ -f \"$file\" ]; then name=${file##*/}; cp \"$file\" \"disk/${name%%.new}\"; fi;"
	      "cp -r disk cut.%u",
	      getpid(), fd, syncs++);
	return 0;
}

int fsync(int fd)
{
	return sync_to_disk(fd);
}

int fdatasync(int fildes)
{
	return sync_to_disk(fildes);
}

static int save(struct engine *changed)
{
	return store_save(store, changed);
}

static void reopen(const char *directory)
{
	if (store) {
		engine_close(&engine);
		store_close(store);
	}
	engine_open();
	saver = save;
	assert_int_equal(store_open(&store, directory, &engine), 0);
}

TEST(a_power_cut_keeps_what_was_acknowledged_and_splits_no_change, .no_bus = true)
{
	reopen("state");
	assert_int_equal(status_of(alice, REQUEST(NAMES_ADD, .entry.name = "a")), NAMES_DONE);

	unsigned first = syncs - 1;

	assert_int_equal(status_of(alice, REQUEST(NAMES_ADD, .id = 1, .entry.name = "b")),
	                 NAMES_DONE);
	for (unsigned cut = first, last = syncs - 1; cut <= last; cut++) {
		reopen(text_format("cut.%u", cut));
		assert_non_null(registry_find(&engine.registry, "a"));
		assert_int_equal(engine.registry.count, 1 + table_count(&engine.reply_cache.table));
	}
	assert_non_null(registry_find(&engine.registry, "b"));
	store_close(store);
}

TEST(a_commit_whose_last_sync_was_cut_short_is_made_safe_at_the_next_start, .no_bus = true)
{
	struct names_datagram addition = REQUEST(NAMES_ADD, .id = 1, .entry.name = "a");

	reopen("state");
	status_of(alice, addition);
	shell("cp cut.%u/* disk", syncs - 2);
	reopen("state");
	assert_int_equal(status_of(alice, addition), NAMES_DONE);
	shell("cp -r disk after");
	reopen("after");
	assert_non_null(registry_find(&engine.registry, "a"));
	store_close(store);
}
