/* dgramctl topics, and topics in top, monitor and the metrics. */
#include "tests/system/dgramctl/topics.h"

#include "tests/system/dgramctl/json.h"

static const char *squeezed(const char *command)
{
	return shell("%s | tr -s ' '", command);
}

TEST(the_listing_has_subscriptions_values_and_active_topics)
{
	dgram_conn *conn = subscribed(bus_connect(), "a/+");

	shell("dgramctl subscribe '#' --into log; dgramctl publish a/b four --retain");
	publish(conn, "c", "x", DGRAM_TIED);
	WAIT_UNTIL(text_count(DGRAMCTL("topics"), "active") == 1);
	assert_string_equal(shell("dgramctl topics | tr -s ' ' | cut -d ' ' -f 1-8"),
	                    "TOPIC KIND COUNT QUEUED LOST BLOCKED SIZE INTO\n"
	                    "# subscription 2 2 0 - - log\n"
	                    "a/+ subscription 1 1 0 - - -\n"
	                    "a/b retained 1 - - - 4 -\n"
	                    "c tied 1 - - - 1 -\n"
	                    "c active 1 - - 0 - -\n");

	json_auto_t *rows = json_loads(DGRAMCTL("topics", "a/b", "--json"), 0, NULL);

	assert_int_equal(json_array_size(rows), 3);
	assert_string_equal(string_at(json_array_get(rows, 0), "into"), "log");
	assert_int_equal(number_at(json_array_get(rows, 1), "pid"), getpid());
	assert_int_equal(number_at(json_array_get(rows, 2), "size"), 4);
}

/* Adds up a rate over the frames so far, in their topics of one kind or, with NULL, in the bus. */
static unsigned integrate(const struct process *top, const char *kind, const char *key)
{
	double sum = 0;

	for (const char *line = process_out(top), *end; (end = strchr(line, '\n'));
	     line = end + 1) {
		json_auto_t *frame = json_loadb(line, (size_t)(end - line), 0, NULL);
		const json_t *topics = json_object_get(frame, "topics"),
			     *found = kind ? NULL : frame;

		for (size_t i = 0; kind && i < json_array_size(topics); i++)
			if (strcmp(string_at(json_array_get(topics, i), "kind"), kind) == 0)
				found = json_array_get(topics, i);
		sum += json_real_value(json_object_get(found, key)) *
		       json_real_value(json_object_get(frame, "seconds"));
	}
	return (unsigned)(sum * 1000 + 500) / 1000;
}

TEST(top_has_the_rates_of_topics_and_subscriptions, .config = "[port log]\ndepth = 10\n")
{
	dgram_conn *conn = bus_connect();

	shell("dgramctl subscribe 'a/#' --into log; dgramctl subscribe other --into elsewhere");
	publish_numbers(conn, "a/n", 0, 7);

	struct process *top = START("dgramctl", "top", "a/n", "--json", "--interval", "0.01");

	await_output(top, "\n");
	publish_numbers(conn, "a/n", 0, 50);

	size_t enough = text_count(process_out(top), "\n") + 2;

	WAIT_UNTIL(text_count(process_out(top), "\n") >= enough);
	assert_int_equal(integrate(top, NULL, "published_rate"), 50);
	assert_int_equal(integrate(top, "active", "count_rate"), 50);
	assert_int_equal(integrate(top, "subscription", "count_rate"), 50);
	assert_int_equal(integrate(top, "subscription", "lost_rate"), 47);
	assert_null(strstr(process_out(top), "other"));

	const char *frame = squeezed("dgramctl top --count 1 --interval 0.01");

	assert_contains(frame, " subscriptions 2 retained 0\n");
	assert_contains(frame,
	                "\n\nTOPIC KIND EVENTS/S LOST/S QUEUED BLOCKED INTO USER PID COMMAND\n"
	                "a/# subscription 0.0 0.0 10 - log ");
}

static struct process *monitor_start(const char *words)
{
	struct process *monitor = START("sh", "-c", text_format("exec dgramctl monitor %s", words));

	await_log(monitor, "watching");
	return monitor;
}

TEST(monitor_shows_events_by_name_or_pattern)
{
	struct process *named = monitor_start("a/b --count 3");
	struct process *json = monitor_start("'+/b' --count 1 --json");
	dgram_conn *conn = bus_connect();

	publish(conn, "other", "unseen", 0);
	publish(conn, "a/b", "two\nlines", DGRAM_RETAIN);
	publish(conn, "a/b", "", DGRAM_TIED);
	bus_disconnect(conn);
	file_write("lines", process_out(process_succeed(named)));
	assert_string_equal(squeezed("sed -E 's/^[^ ]* //; s/ uid=[0-9]+ pid=[0-9]+//' lines"),
	                    "publish a/b +retain size=9 \"two\\x0alines\"\n"
	                    "publish a/b +tied size=0 \"\"\n"
	                    "clear a/b +tied\n");

	json_auto_t *event = json_loads(process_out(process_succeed(json)), 0, NULL);

	assert_string_equal(string_at(event, "event"), "publish");
	assert_string_equal(string_at(event, "topic"), "a/b");
	assert_true(json_is_true(json_object_get(event, "retain")));
}

TEST(monitor_names_a_tied_value_that_was_published_before_it_began)
{
	dgram_conn *conn = bus_connect();

	publish(conn, "here", "", DGRAM_TIED);

	struct process *monitor = monitor_start("--count 1");

	bus_disconnect(conn);
	assert_contains(process_out(process_succeed(monitor)), "clear    here ");
}

TEST(metrics_have_a_bounded_number_of_topics_and_patterns)
{
	dgram_conn *conn = subscribed(bus_connect(), "a/#");

	publish(conn, "a/\"", "", 0);
	subscribed(bus_connect(), "a/#");
	publish(conn, "a/\"", "", 0);
	for (unsigned i = 0; i < 260; i++)
		subscribed(conn, text_format("b/%u", i));

	const char *metrics = DGRAMCTL("stats", "--prometheus");

	assert_contains(metrics, "\ndgram_topic_published_total{topic=\"a/\\\"\"} 2\n");
	assert_contains(metrics, "\ndgram_pattern_subscriptions{pattern=\"a/#\"} 2\n");
	assert_contains(metrics, "\ndgram_pattern_queued{pattern=\"a/#\"} 2\n");
	assert_int_equal(text_count(metrics, "dgram_pattern_queued{"), 256);
	assert_contains(metrics, "\ndgram_series_omitted 10\n");
}
