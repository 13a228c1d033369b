/* The limits of dgramctl top. */
#pragma once

#define TOP_INTERVAL_MS 1000
#define TOP_INTERVAL_LEAST_MS 10
#define TOP_PROBE_MS 100 /* the longest that keys are ignored while the broker is down */
