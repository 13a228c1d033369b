/* Publishing and subscribing: who gets what, in which order, and what a slow subscriber loses. */
#include <dgram/link.h>

#include "protocol/event.h"
#include "tests/system/topics/topics.h"

static dgram_conn *shared;

TEST(each_subscriber_gets_each_event_once_in_the_publishers_order)
{
	dgram_conn *publisher = bus_connect(), *narrow = subscribed(bus_connect(), "a/+/c");
	dgram_conn *wide = subscribed(subscribed(subscribed(bus_connect(), "a/#"), "+/b/c"), "a/#");
	const char *topics[] = { "a/b/c", "a", "b", "a/x/c", "a/b/c/d", "a/b/c" };

	for (size_t round = 0; round < 2; round++)
		for (size_t i = 0; i < ARRAY_SIZE(topics); i++)
			assert_ok(try_publish(publisher, topics[i], topics[i], DGRAM_MORE));
	publish(publisher, "z", "", 0);
	for (size_t i = 0; i < 2 * ARRAY_SIZE(topics); i++) {
		const char *topic = topics[i % ARRAY_SIZE(topics)];

		if (*topic == 'a')
			assert_int_equal(
				expect_event(wide, DGRAM_EVENT, topic, topic).sender.connection,
				stamp_of(publisher).connection);
		if (strlen(topic) == strlen("a/b/c"))
			expect_event(narrow, DGRAM_EVENT, topic, topic);
	}
	expect_nothing(wide, DGRAM_EVENTS);
	expect_nothing(narrow, DGRAM_EVENTS);
	assert_int_equal(bus_counter("published"), 13);
	assert_int_equal(bus_counter("received"), 16);
}

TEST(topics_are_apart_from_ports_and_events_come_with_everything_else)
{
	dgram_conn *conn = subscribed(bus_connect_bound(dgram_port("same")), "same");

	publish(conn, "same", "event", 0);
	assert_true(readable(dgram_conn_fd(conn), PATIENCE_MS));
	assert_int_equal(expect_event_at(conn, DGRAM_ANY, DGRAM_EVENT, "same", "event").to.port,
	                 DGRAM_EVENTS);
	send_pattern(conn, "same", 5, 0);
	assert_null(expect_pattern(conn, "same", 5, 0).topic);
	expect_nothing(conn, DGRAM_ANY);
	assert_errno(try_send(conn, DGRAM_EVENTS, 0, 0, PATIENCE_MS), EINVAL);
}

TEST(events_have_any_length_and_the_broker_keeps_one_copy)
{
	dgram_conn *publisher = bus_connect(), *subscribers[5];
	size_t total = 0;

	for (size_t i = 0; i < ARRAY_SIZE(subscribers); i++)
		subscribers[i] = subscribed(bus_connect(), "#");
	for (unsigned i = 0; i < ARRAY_SIZE(message_sizes); i++) {
		AUTO_FREE char *bytes = pattern_new(message_sizes[i], i);

		assert_ok(dgram_conn_publish(publisher, "long", bytes, message_sizes[i], 0,
		                             PATIENCE_MS));
		total += message_sizes[i] > DGRAM_LEN ? message_sizes[i] : 0;
	}
	assert_int_equal(bus_counter("queued_bytes"), total);
	for (size_t each = 0; each < ARRAY_SIZE(subscribers); each++) {
		for (unsigned i = 0; i < ARRAY_SIZE(message_sizes); i++) {
			struct dgram_message event;

			assert_ok(dgram_conn_receive(subscribers[each], DGRAM_EVENTS, &event,
			                             DGRAM_PEEK, PATIENCE_MS));
			assert_string_equal(event.topic, "long");
			assert_pattern(&event, message_sizes[i], i);
			event = expect_kind(subscribers[each], DGRAM_EVENTS, DGRAM_EVENT);
			assert_pattern(&event, message_sizes[i], i);
		}
	}
	assert_int_equal(bus_counter("queued_bytes"), 0);
}

TEST(an_unsubscribed_pattern_brings_no_more)
{
	dgram_conn *conn = subscribed(subscribed(bus_connect(), "a/#"), "a/b");

	publish(conn, "a/c", "before", 0);
	assert_ok(dgram_conn_unsubscribe(conn, "a/#", DGRAM_EVENTS));
	assert_errno(dgram_conn_unsubscribe(conn, "a/#", DGRAM_EVENTS), ENOENT);
	publish(conn, "a/c", "after", 0);
	publish(conn, "a/b", "still", 0);
	expect_event(conn, DGRAM_EVENT, "a/c", "before");
	expect_event(conn, DGRAM_EVENT, "a/b", "still");
	publish(conn, "a/b", "unread", 0);
	bus_disconnect(conn);
	assert_int_equal(bus_counter("subscriptions"), 0);
	assert_int_equal(bus_counter("lost.orphaned"), 1);
}

TEST(bad_topics_and_patterns_are_refused)
{
	dgram_conn *conn = bus_connect();
	const char *deep = "a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a";
	const char *patterns[] = { "", "#/a", "a#", "a/+b", "a//b", "a b", deep };
	const char *topics[] = { "", "a/+", "a/#", "7", deep };

	for (size_t i = 0; i < ARRAY_SIZE(patterns); i++)
		assert_errno(dgram_conn_subscribe(conn, patterns[i], DGRAM_EVENTS, 0), EILSEQ);
	for (size_t i = 0; i < ARRAY_SIZE(topics); i++)
		assert_errno(try_publish(conn, topics[i], "", 0), EILSEQ);
	assert_errno(dgram_conn_subscribe(conn, "a", 7, 0), EINVAL);
	assert_errno(try_publish(conn, "a", "text", DGRAM_CLEAR), EINVAL);
	publish(subscribed(conn, deep + 2), deep + 2, "deepest", 0);
	expect_event(conn, DGRAM_EVENT, deep + 2, "deepest");
}

TEST(a_slow_subscriber_loses_the_oldest_and_holds_up_nobody, .config = "[topic #]\ndepth = 3000\n")
{
	dgram_conn *publisher = bus_connect(), *slow = subscribed(bus_connect(), "count");
	dgram_conn *quick = subscribed(bus_connect(), "count");

	for (unsigned first = 0; first < 20000; first += 1000) {
		publish_numbers(publisher, "count", first, 1000);
		for (unsigned number = first; number < first + 1000; number++) {
			struct dgram_message event = expect_kind(quick, DGRAM_EVENTS, DGRAM_EVENT);

			assert_int_equal(number_in(event.body), number);
			dgram_message_free(&event);
		}
	}
	assert_int_equal(bus_counter("lost.slow"), 17000);
	assert_int_equal(expect_numbers_or_gaps(slow, DGRAM_EVENTS, 20000), 17000);
}

TEST(the_newest_event_gets_through_whatever_the_depth, .config = "[topic #]\ndepth = 1\n")
{
	dgram_conn *conn = subscribed(bus_connect(), "count");

	for (unsigned i = 0; i < 5; i++)
		publish_numbers(conn, "count", 40 * i, 40);
	assert_in_range(expect_numbers_or_gaps(conn, DGRAM_EVENTS, 199), 1, 199);

	struct dgram_message last = expect_kind(conn, DGRAM_EVENTS, DGRAM_EVENT);

	assert_int_equal(number_in(last.body), 199);
	dgram_message_free(&last);
}

TEST(a_slow_subscriber_is_bounded_in_bytes_and_costs_the_publisher_nothing,
     .config = "[topic #]\ndepth-bytes = 2M\n[quota]\nbytes = 4M\n", .needs_root = true)
{
	dgram_conn *publisher = bus_connect_as(ALICE, 0),
		   *slow = subscribed(bus_connect_as(BOB, 0), "#");
	AUTO_FREE char *bytes = pattern_new(500 * KIB, 0);

	for (unsigned i = 0; i < 40; i++) {
		memcpy(bytes, &i, sizeof(i));
		assert_ok(dgram_conn_publish(publisher, "big", bytes, 500 * KIB, 0, PATIENCE_MS));
	}
	assert_in_range(bus_counter("queued_bytes"), 2 * MIB, 3 * MIB);

	uint64_t lost = bus_counter("lost.slow");

	assert_int_equal(expect_numbers_or_gaps(slow, DGRAM_EVENTS, 40), lost);
}

static void publish_many(unsigned count)
{
	publish_numbers(shared, "safe/count", 0, count);
}

TEST(publishers_wait_where_the_policy_says_so,
     .config = "[topic safe/#]\nslow = wait\ndepth = 100\n")
{
	dgram_conn *slow = subscribed(bus_connect(), "#"), *other = bus_connect();
	unsigned sent = 0;

	shared = bus_connect();
	while (dgram_conn_publish(shared, "safe/count", &sent, sizeof(sent), 0, 0) == 0)
		sent++;
	assert_int_equal(errno, EAGAIN);
	assert_in_range(sent, 100, 200);
	assert_int_equal(expect_numbers_or_gaps(slow, DGRAM_EVENTS, sent), 0);

	struct thread *thread = thread_start(publish_many, 20000);

	assert_int_equal(expect_numbers_or_gaps(slow, DGRAM_EVENTS, 20000), 0);
	thread_join(thread);

	/* A subscriber that ends lets them go on. */
	thread = thread_start(publish_many, 20000);
	WAIT_UNTIL(bus_counter("queued") >= 100);
	publish(other, "unsafe", "never waits", 0);
	bus_disconnect(slow);
	thread_join(thread);
	assert_int_equal(bus_counter("lost.slow"), 0);
}

TEST(publishers_wait_before_many_subscribers_use_up_the_quota,
     .config = "[topic safe]\nslow = wait\n[quota]\ndatagrams = 1000\n")
{
	dgram_conn *subscribers[10], *publisher = bus_connect();
	unsigned sent = 0;

	for (size_t i = 0; i < ARRAY_SIZE(subscribers); i++)
		subscribers[i] = subscribed(bus_connect(), "safe");
	while (dgram_conn_publish(publisher, "safe", &sent, sizeof(sent), 0, 0) == 0)
		sent++;
	assert_int_equal(errno, EAGAIN);
	assert_in_range(sent, 1, 1000 / 2 / ARRAY_SIZE(subscribers));
	for (size_t i = 0; i < ARRAY_SIZE(subscribers); i++)
		assert_int_equal(expect_numbers_or_gaps(subscribers[i], DGRAM_EVENTS, sent), 0);
}

TEST(a_subscriber_that_uses_up_the_quota_does_not_stop_a_publisher_of_its_user,
     .config = "[quota]\ndatagrams = 2000\n")
{
	dgram_conn *slow = subscribed(bus_connect(), "count");

	publish_numbers(bus_connect(), "count", 0, 10000);
	assert_true(expect_numbers_or_gaps(slow, DGRAM_EVENTS, 10000) >= 8000);
}

/* The subscriber makes room at any instant, also while the broker is finding that there is none. */
TEST(a_waiting_publisher_is_never_refused, .config = "[topic #]\nslow = wait\ndepth = 2\n")
{
	dgram_conn *conn = subscribed(bus_connect(), "#");

	shared = bus_connect();

	struct thread *thread = thread_start(publish_many, 30000);

	assert_int_equal(expect_numbers_or_gaps(conn, DGRAM_EVENTS, 30000), 0);
	thread_join(thread);
}

TEST(events_wait_at_a_named_port_for_their_reader)
{
	dgram_conn *conn = bus_connect(), *maker = bus_connect();
	uint64_t log = dgram_port("log");

	assert_ok(dgram_conn_subscribe(maker, "a/#", log, 0));
	assert_ok(dgram_conn_subscribe(maker, "+/b", log, 0));
	bus_disconnect(maker);
	publish(conn, "a/b", "first", 0);
	send_pattern(conn, "log", 5, 1);
	publish(conn, "c/b", "second", 0);

	dgram_conn *reader = bus_connect();

	expect_event_at(reader, log, DGRAM_EVENT, "a/b", "first");
	expect_pattern(reader, "log", 5, 1);
	bus_disconnect(reader);
	expect_event_at(conn, log, DGRAM_EVENT, "c/b", "second");
	assert_ok(dgram_conn_unsubscribe(conn, "a/#", log));
	assert_int_equal(bus_counter("subscriptions"), 1);
}

TEST(a_named_port_drops_only_events_and_tells_of_those_that_expire,
     .config = "[port log]\ndepth = 10\n[port brief]\nwait = 0.01\n")
{
	dgram_conn *conn = bus_connect();

	assert_ok(dgram_conn_subscribe(conn, "count", dgram_port("log"), 0));
	assert_ok(dgram_conn_subscribe(conn, "count", dgram_port("brief"), 0));
	send_pattern(conn, "log", 5, 1);
	publish_numbers(conn, "count", 0, 100);
	expect_pattern(conn, "log", 5, 1);
	assert_int_equal(expect_numbers_or_gaps(conn, dgram_port("log"), 100), 91);
	WAIT_UNTIL(bus_counter("lost.expired") == 100);
	assert_int_equal(expect_mark(conn, dgram_port("brief"), DGRAM_MISSED), 100);
}

TEST(the_policy_says_who_may_publish_and_who_may_see, .needs_root = true,
     .config = "[topic secret/#]\npublish = 60901\nsubscribe = @60999\n[port private]\nbind = "
               "60901\n")
{
	dgram_conn *alice = bus_connect_as(ALICE, 0),
		   *bob = subscribed(bus_connect_as(BOB, 0), "#");
	dgram_conn *carol = subscribed(bus_connect_as(CAROL, STAFF), "#");
	struct dgram_topic_info *topics;

	assert_errno(try_publish(bob, "secret/a", "", 0), EACCES);
	assert_errno(try_publish(bob, "dgram/jobs", "", 0), EACCES);
	assert_errno(dgram_conn_subscribe(bob, "secret/a", DGRAM_EVENTS, 0), EACCES);
	assert_errno(dgram_conn_subscribe(bob, "#", dgram_port("private"), 0), EACCES);
	assert_ok(dgram_conn_bind(alice, dgram_port("held"), 0));
	assert_errno(dgram_conn_subscribe(bob, "#", dgram_port("held"), 0), EADDRINUSE);
	publish(alice, "secret/a", "hidden", DGRAM_RETAIN);
	assert_int_equal(expect_event(carol, DGRAM_EVENT, "secret/a", "hidden").sender.uid, ALICE);
	expect_nothing(subscribed(bob, "secret/+"), DGRAM_EVENTS);
	assert_ok(dgram_conn_subscribe(bob, "secret/#", dgram_port("bobs"), 0));
	expect_nothing(bob, dgram_port("bobs"));
	assert_errno(dgram_conn_unsubscribe(alice, "secret/#", dgram_port("bobs")), EPERM);
	assert_int_equal(dgram_conn_list_topics(bob, &topics, 0), 3);
	assert_int_equal(((struct dgram_topic_info *)keep(topics))[2].kind,
	                 DGRAM_TOPIC_SUBSCRIPTION);
}

TEST(the_holder_of_a_port_gets_only_the_topics_that_it_may_see, .needs_root = true,
     .config = "[topic secret]\nsubscribe = 60901\n")
{
	dgram_conn *root = bus_connect(), *bob = bus_connect_as(BOB, 0);

	assert_ok(dgram_conn_subscribe(root, "#", dgram_port("log"), 0));
	publish_numbers(root, "secret", 0, 40);
	publish(root, "open", "seen", 0);
	expect_event_at(bob, dgram_port("log"), DGRAM_EVENT, "open", "seen");
	assert_int_equal(bus_counter("lost.refused"), 40);
}

TEST(subscriptions_have_a_quota, .config = "[quota]\nsubscriptions = 2\n")
{
	dgram_conn *conn = subscribed(subscribed(bus_connect(), "a"), "b");

	assert_errno(dgram_conn_subscribe(conn, "c", DGRAM_EVENTS, 0), EDQUOT);
	assert_ok(dgram_conn_unsubscribe(conn, "a", DGRAM_EVENTS));
	subscribed(conn, "c");
}

TEST(a_link_speaks_for_nobody_and_gets_nothing_back, .needs_root = true,
     .config = "[topic local/#]\npublish =\nsubscribe =\n")
{
	dgram_conn *link = bus_connect(), *local = subscribed(bus_connect(), "#"),
		   *bob = bus_connect_as(BOB, 0);

	assert_ok(dgram_link_subscribe(link, "#", 0));
	assert_ok(dgram_link_publish(link, 2, "far", "", 0, DGRAM_RETAIN, PATIENCE_MS));

	struct dgram_stamp sender = expect_event(local, DGRAM_EVENT, "far", "").sender;

	assert_true(sender.site == 2 && sender.uid == DGRAM_NOBODY && sender.pid == 0);
	assert_errno(dgram_link_publish(link, 2, "local/a", "", 0, 0, PATIENCE_MS), EACCES);
	publish(local, "local/a", "stays", 0);
	publish(local, "near", "goes", DGRAM_RETAIN);
	expect_event(link, DGRAM_EVENT, "near", "goes");
	assert_errno(dgram_link_publish(link, 2, "near", "", 0, DGRAM_RETAIN, PATIENCE_MS), EPERM);
	assert_errno(dgram_link_publish(bob, 2, "far", "", 0, 0, PATIENCE_MS), EACCES);
	assert_errno(dgram_link_subscribe(bob, "#", 0), EACCES);
}

TEST(a_listing_has_subscriptions_values_and_active_topics)
{
	dgram_conn *conn = subscribed(bus_connect(), "a/#");
	struct dgram_topic_info *topics;

	publish(conn, "a/b", "one", DGRAM_RETAIN);
	publish(conn, "a/b", "three", DGRAM_TIED);
	assert_int_equal(dgram_conn_list_topics(conn, &topics, 0), 3);
	keep(topics);
	assert_string_equal(topics[0].name, "a/#");
	assert_true(topics[0].port == DGRAM_EVENTS && topics[0].count == 2 &&
	            topics[0].queued == 2);
	assert_string_equal(topics[1].name, "a/b");
	assert_true(topics[1].size == 5 && topics[1].flags == (DGRAM_RETAIN | DGRAM_TIED));
	assert_true(topics[2].kind == DGRAM_TOPIC_ACTIVE && topics[2].count == 2);
}

TEST(a_monitor_sees_what_is_published)
{
	dgram_conn *conn = bus_connect();

	assert_ok(dgram_conn_watch_traffic(conn, DGRAM_ANY, 0));
	publish(conn, "a/b", "seen", DGRAM_TIED);

	struct dgram_message seen = expect_kind(conn, DGRAM_ANY, DGRAM_SEEN_EVENT);

	assert_string_equal(seen.topic, "a/b");
	assert_string_equal(seen.data, "seen");
	assert_true(seen.size == 4 && !seen.body && seen.flags & DGRAM_TIED);
}

TEST(a_monitor_may_watch_one_topic)
{
	dgram_conn *conn = bus_connect();

	assert_ok(dgram_conn_watch_traffic(conn, topic_number("a"), 0));
	publish(conn, "b", "unseen", 0);
	publish(conn, "a", "seen", 0);
	assert_string_equal(expect_kind(conn, DGRAM_ANY, DGRAM_SEEN_EVENT).topic, "a");
}

#define FOR_ALICE "dgram/some/60901/news"

static bool topic_is_listed(dgram_conn *conn, const char *name)
{
	AUTO_FREE struct dgram_topic_info *topics = NULL;
	ssize_t count = dgram_conn_list_topics(conn, &topics, 0);

	assert_ok(count);
	for (ssize_t i = 0; i < count; i++)
		if (topics[i].kind != DGRAM_TOPIC_SUBSCRIPTION && strcmp(topics[i].name, name) == 0)
			return true;
	return false;
}

TEST(what_a_service_tells_one_user_is_shown_to_no_other, .needs_root = true,
     .config = "[topic #]\nsubscribe = *\n")
{
	dgram_conn *alice = subscribed(bus_connect_as(ALICE, 0), FOR_ALICE), *root = bus_connect();
	dgram_conn *others[] = { bus_connect_as(BOB, 0), bus_connect() };

	publish(root, FOR_ALICE, "kept", DGRAM_RETAIN);
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		assert_errno(dgram_conn_subscribe(others[i], FOR_ALICE, DGRAM_EVENTS, 0), EACCES);
		subscribed(subscribed(others[i], "#"), "dgram/+/60901/#");
	}
	publish(root, FOR_ALICE, "live", 0);
	publish(root, "dgram/some/all/news", "open", 0);
	expect_event(alice, DGRAM_EVENT, FOR_ALICE, "kept");
	expect_event(alice, DGRAM_EVENT, FOR_ALICE, "live");
	assert_true(topic_is_listed(alice, FOR_ALICE));
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		expect_event(others[i], DGRAM_EVENT, "dgram/some/all/news", "open");
		assert_false(topic_is_listed(others[i], FOR_ALICE));
	}
}

TEST(what_a_service_tells_one_user_reaches_no_other_through_a_port, .needs_root = true)
{
	dgram_conn *alice = bus_connect_as(ALICE, 0), *bob = bus_connect_as(BOB, 0),
		   *root = bus_connect();

	assert_ok(dgram_conn_subscribe(alice, "dgram/#", dgram_port("hers"), 0));
	assert_ok(dgram_conn_subscribe(alice, "dgram/#", dgram_port("taken"), 0));
	assert_ok(dgram_conn_subscribe(bob, "dgram/#", dgram_port("his"), 0));
	publish(root, FOR_ALICE, "private", 0);
	publish(root, "dgram/some/all/news", "open", 0);
	expect_event_at(alice, dgram_port("hers"), DGRAM_EVENT, FOR_ALICE, "private");
	expect_event_at(bob, dgram_port("his"), DGRAM_EVENT, "dgram/some/all/news", "open");
	expect_event_at(bob, dgram_port("taken"), DGRAM_EVENT, "dgram/some/all/news", "open");
}
