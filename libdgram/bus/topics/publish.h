/* Publishing, which is sending to the number of a topic. */
#pragma once

#include "libdgram/conn/conn.h"

#define TOPIC_NAMES_MAX 8192 /* past this, a handle forgets those that it is not using */

INTERNAL void topic_names_free(dgram_conn *conn);
