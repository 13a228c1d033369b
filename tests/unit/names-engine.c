/* The name service's requests, without a bus or a disk. */
#include "tests/unit/names-engine.h"

#include <stdio.h>

static unsigned saves;

static int count_saves(struct engine *unused)
{
	(void)unused;
	assert_int_equal(reply_count, 0);
	saves++;
	return 0;
}

TEST(a_group_is_saved_once_and_before_any_of_its_replies, .no_bus = true)
{
	engine_open();
	saver = count_saves;
	hand_in(alice, REQUEST(NAMES_ADD, .entry.name = "a"));
	hand_in(alice, REQUEST(NAMES_GET, .entry.name = "a"));
	hand_in(alice, REQUEST(NAMES_ADD, .entry.name = "b"));
	engine_flush(&engine);
	assert_int_equal(reply_count, 3);
	assert_int_equal(status_of(alice, REQUEST(NAMES_GET, .entry.name = "b")), NAMES_DONE);
	assert_int_equal(saves, 1);
}

static int refuse_big(struct engine *changed)
{
	return registry_find(&changed->registry, "big") ? -ENOSPC : 0;
}

TEST(only_the_change_that_does_not_fit_fails_and_nobody_sees_it, .no_bus = true)
{
	engine_open();
	saver = refuse_big;
	hand_in(alice, REQUEST(NAMES_WAIT, .entry.name = "big"));
	hand_in(alice, REQUEST(NAMES_ADD, .id = 1, .entry.name = "small"));
	hand_in(alice, REQUEST(NAMES_ADD, .id = 2, .entry.name = "big"));
	hand_in(alice, REQUEST(NAMES_GET, .entry.name = "big"));
	engine_flush(&engine);
	assert_int_equal(reply_count, 3);
	assert_int_equal(replies[0].status, NAMES_DONE);
	assert_int_equal(replies[1].status, NAMES_DISK_FULL);
	assert_int_equal(replies[2].status, NAMES_NOT_FOUND);
	assert_int_equal(engine.waiters.count, 1);
}

TEST(a_waiter_hears_of_a_name_that_is_removed_at_once, .no_bus = true)
{
	engine_open();
	hand_in(alice, REQUEST(NAMES_WAIT, .id = 7, .entry.name = "a"));
	hand_in(alice, REQUEST(NAMES_WAIT, .id = 7, .entry.name = "a"));
	hand_in(alice, REQUEST(NAMES_ADD, .entry = { "a", .value = 5 }));
	hand_in(alice, REQUEST(NAMES_REMOVE, .entry.name = "a"));
	engine_flush(&engine);
	assert_int_equal(reply_count, 3);
	assert_int_equal(replies[0].id, 7);
	assert_int_equal(replies[0].entry.value, 5);
}

TEST(a_repeat_needs_the_same_connection_id_and_request, .no_bus = true)
{
	struct names_datagram addition = REQUEST(NAMES_ADD, .id = 1, .entry.name = "a");
	struct names_datagram without_id = REQUEST(NAMES_ADD, .entry.name = "b");

	engine_open();
	assert_int_equal(status_of(alice, addition), NAMES_DONE);
	assert_int_equal(status_of(alice, addition), NAMES_DONE);
	assert_int_equal(status_of((struct caller){ 0, ALICE, 2 }, addition), NAMES_TAKEN);
	assert_int_equal(status_of(alice, REQUEST(NAMES_CLEAR, .id = 1)), NAMES_DONE);
	assert_int_equal(status_of(alice, addition), NAMES_DONE);
	assert_int_equal(engine.registry.count, 1);
	assert_int_equal(status_of(alice, without_id), NAMES_DONE);
	assert_int_equal(status_of(alice, without_id), NAMES_TAKEN);
}

TEST(a_busy_user_has_bounded_cached_replies_and_pushes_out_nobody_elses, .no_bus = true)
{
	struct names_datagram addition = REQUEST(NAMES_ADD, .id = 1, .entry.name = "a");

	engine_open();
	status_of(alice, addition);
	for (uint64_t id = 1; id <= REPLY_CACHE_PER_USER + 100; id++)
		status_of((struct caller){ 0, BOB, 2 }, REQUEST(NAMES_CLEAR, .id = id));
	assert_int_equal(table_count(&engine.reply_cache.table), REPLY_CACHE_PER_USER + 1);
	assert_int_equal(status_of(alice, addition), NAMES_DONE);
}

TEST(a_crowd_of_processes_has_bounded_spared_replies, .no_bus = true)
{
	const size_t most = REPLY_CACHE_PER_USER + REPLY_CACHE_SPARED_PER_USER;

	engine_open();
	for (uint64_t connection = 1; connection <= most + 100; connection++)
		status_of((struct caller){ 0, BOB, connection }, REQUEST(NAMES_CLEAR, .id = 1));
	assert_int_equal(table_count(&engine.reply_cache.table), most);
}

TEST(a_remote_sender_never_passes_for_a_local_user, .no_bus = true)
{
	const struct caller far_alice = { 3, ALICE, 1 };
	const struct caller far_root = { 3, 0, TASK_CONNECTION };
	const struct caller task = { 0, 0, TASK_CONNECTION };
	struct names_datagram removal = REQUEST(NAMES_REMOVE, .entry.name = "a");

	engine_open();
	status_of(alice, REQUEST(NAMES_ADD, .entry.name = "a"));
	assert_int_equal(status_of(far_alice, removal), NAMES_NOT_OWNER);
	assert_int_equal(status_of(far_root, removal), NAMES_NOT_OWNER);
	removal.for_caller = true;
	removal.connection = 1;
	assert_int_equal(status_of(far_root, removal), NAMES_NOT_OWNER);
	removal.entry.site = 3;
	assert_int_equal(status_of(far_root, removal), NAMES_NOT_TASK);
	assert_int_equal(status_of(task, removal), NAMES_NOT_OWNER);
	assert_int_equal(status_of(far_alice, REQUEST(NAMES_ADD, .entry = { "b", .tied = 1 })),
	                 NAMES_LOCAL_ONLY);
	assert_int_equal(status_of(far_alice, REQUEST(NAMES_ADD, .entry.name = "b")), NAMES_DONE);
	assert_int_equal(registry_find(&engine.registry, "b")->entry.site, 3);
}

TEST(waits_from_another_site_are_told_apart_and_can_be_dismissed, .no_bus = true)
{
	const struct caller first = { 3, DGRAM_NOBODY, 7 }, second = { 3, DGRAM_NOBODY, 8 };
	const struct names_datagram wait = REQUEST(NAMES_WAIT, .id = 1, .entry.name = "a");

	engine_open();
	hand_in(alice, wait);
	hand_in(first, wait);
	hand_in(first, wait);
	hand_in(second, wait);
	assert_int_equal(engine.waiters.count, 3);
	status_of(second, REQUEST(NAMES_CANCEL, .id = 1, .entry.name = "a"));
	engine_end_waits(&engine, &engine.waiters.remote);
	assert_int_equal(reply_count, 2);
	assert_int_equal(replies[1].status, NAMES_AGAIN);
	assert_int_equal(engine.waiters.count, 1);
}

TEST(a_sender_cannot_choose_the_owner, .no_bus = true)
{
	engine_open();
	status_of(alice, REQUEST(NAMES_ADD, .entry = { "a", .uid = BOB, .site = 2 }));
	assert_int_equal(registry_find(&engine.registry, "a")->entry.uid, ALICE);
	assert_int_equal(registry_find(&engine.registry, "a")->entry.site, 0);
}

TEST(a_malformed_request_is_refused_and_changes_nothing, .no_bus = true)
{
	static const struct {
		size_t offset, size;
		char byte;
		uint8_t status;
		uint64_t limit;
	} cases[] = {
		{ 0, 1, 0, NAMES_MALFORMED, 0 },      { 0, 1, 10, NAMES_MALFORMED, 0 },
		{ 0, 1, '\x81', NAMES_MALFORMED, 0 }, { 1, 1, 4, NAMES_MALFORMED, 0 },
		{ 37, 1, 1, NAMES_MALFORMED, 0 },     { 38, 1, 0, NAMES_BAD_NAME, 55 },
		{ 38, 56, 'x', NAMES_BAD_NAME, 55 },  { 38, 62, 'x', NAMES_BAD_NAME, 55 },
		{ 1, 1, 8, NAMES_MALFORMED, 0 },
	};

	engine_open();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char data[DGRAM_LEN] = { NAMES_ADD, [8] = 9, [38] = 'a' };

		memset(data + cases[i].offset, cases[i].byte, cases[i].size);
		hand_in_bytes(alice, data);
		assert_int_equal(reply_count, i + 1);
		assert_int_equal(replies[i].status, cases[i].status);
		assert_int_equal(replies[i].count, cases[i].limit);
		assert_int_equal(replies[i].id, 9);
	}
	assert_int_equal(engine.registry.count, 0);
}

#define MODEL_NAMES 64

static int fail_at_random(struct engine *unused)
{
	(void)unused;
	return random_below(3) == 0 ? -EIO : 0;
}

/* The model believes the replies: a value for each name, or 0. The id says what was asked. */
static void model_follow(int *model)
{
	for (size_t i = 0; i < reply_count; i++) {
		const struct names_datagram *reply = &replies[i];
		int *value = &model[reply->id % MODEL_NAMES];

		if (reply->status == NAMES_DISK_FAILED)
			continue;
		if (reply->operation == NAMES_GET)
			assert_int_equal(reply->entry.value, *value);
		if (reply->operation != NAMES_REPLACE)
			assert_int_equal(reply->status == NAMES_DONE,
			                 (*value == 0) == (reply->operation == NAMES_ADD));
		if (reply->status == NAMES_DONE && reply->operation != NAMES_GET)
			*value = reply->operation == NAMES_REMOVE ? 0 : (int)reply->id;
	}
	reply_count = 0;
}

TEST(the_table_is_what_its_replies_say_however_the_disk_fails, .no_bus = true)
{
	static const uint8_t operations[] = { NAMES_ADD, NAMES_REPLACE, NAMES_GET, NAMES_REMOVE };
	int model[MODEL_NAMES] = { 0 };

	engine_open();
	saver = fail_at_random;
	for (unsigned step = 1; step < 20000; step++) {
		unsigned id = step * MODEL_NAMES + random_below(MODEL_NAMES);
		struct names_datagram request =
			REQUEST(operations[random_below(4)], .id = id, .entry.value = (int)id);

		snprintf(request.entry.name, DGRAM_NAME_SIZE, "%02u", id % MODEL_NAMES);
		hand_in(alice, request);
		if (random_below(8) == 0)
			engine_flush(&engine);
		model_follow(model);
	}
	engine_flush(&engine);
	model_follow(model);

	const struct record *record = registry_after(&engine.registry, "");

	for (size_t i = 0; i < MODEL_NAMES; i++) {
		if (model[i] != 0) {
			assert_int_equal(record->entry.value, model[i]);
			record = registry_after(&engine.registry, record->entry.name);
		}
	}
	assert_null(record);
}

TEST(random_datagrams_leave_nothing_behind, .no_bus = true)
{
	engine_open();
	saver = fail_at_random;
	engine.limits = (struct limits){ { 3, 5 }, { 2, 4 } };
	for (int step = 0; step < 50000; step++) {
		struct caller caller = { random_below(4) / 3, random_below(3),
			                 13 + random_below(3) };
		char data[DGRAM_LEN] = { (char)random_below(NAMES_OPERATION_END),
			                 (char)random_below(4), [8] = (char)random_below(4),
			                 [24] = 13, [38] = (char)('a' + random_below(8)) };

		data[random_below(DGRAM_LEN)] = (char)random_next();
		reply_count = 0;
		hand_in_bytes(caller, data);
		if (random_below(20) == 0)
			engine_end_connection(&engine, caller.connection);
		assert_true(engine.registry.count <= 5 && engine.waiters.count <= 4);
	}
	engine_close(&engine);
	assert_int_equal(table_count(&engine.owners.accounts.users) +
	                         table_count(&engine.owners.clients),
	                 0);
}

TEST(the_format_is_as_the_manual_gives_it, .no_bus = true)
{
	const char data[DGRAM_LEN] = {
		'\x84',   1, 0, 2, '\xfe', '\xff',   '\xff',     '\xff', 3,
		[16] = 4, 1, 5, 0, 6,      [32] = 7, [38] = 'a', 0,      'b'
	};
	struct names_datagram datagram =
		REQUEST(NAMES_LOOKUP, .reply = true, .id = 3, .rest = "b",
	                .entry = { "a", -2, 260, 5, .flags = 2, .tied = 1, .uid = 6, .site = 7 });
	struct description description = { 0 };
	char encoded[DGRAM_LEN];

	names_encode(encoded, &datagram);
	assert_memory_equal(encoded, data, DGRAM_LEN);
	assert_true(names_describe(&description, data));
	assert_string_equal(description.title, "lookup");
	assert_string_equal(description.fields[0].text, "done");
	assert_string_equal(description.fields[2].text, "b");
	assert_int_equal(description.fields[3].number, -2);
	assert_false(names_describe(&description, (char[DGRAM_LEN]){ "hello" }));
}
