/* The rows of dgramctl topics, which top and the metrics use too. */
#pragma once

#include <dgram/topics.h>
#include <jansson.h>
#include <stdbool.h>

/* As dgram_conn_list_topics(), in the order of topic_compare(). A 1.0 broker has none. */
ssize_t topics_fetch(dgram_conn *conn, struct dgram_topic_info **topics);

/* For qsort(). Two rows are equal only if they are about the same thing. */
int topic_compare(const void *first, const void *second);

/* Whether the pattern `wanted` selects a row. `listed` is a topic, or a subscription's pattern. */
bool topic_is_selected(const char *listed, const char *wanted);

/* Needs process_names_init(). Returns NULL if there is no memory. */
json_t *topic_row(const struct dgram_topic_info *topic);
