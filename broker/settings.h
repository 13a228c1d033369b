/* From the configuration file to a policy. See dgramd.conf(5). */
#pragma once

#include "broker/core/policy.h"

#define SYSTEM_CONFIG SYSCONFDIR "/dgram/dgramd.conf"
#define DEPTH_MAX 1048576
#define SECTIONS_MAX 1024 /* for ports and topics */
#define QUOTA_MAX 1000000000
#define BYTES_LEAST 1024               /* for any setting that is in bytes */
#define BYTES_MAX (1024 * 1024 * 1024) /* for a quota or a depth */

/* Reads `defaults`, then `path`. Either may be NULL. Returns NULL after logging why. */
struct policy *settings_read(const char *defaults, const char *path);

/* The same for text in memory. */
struct policy *settings_parse(const char *path, const char *text, size_t size);

/* What is wrong with a setting for the journal, as the rest of a sentence; or NULL. */
const char *settings_journal_fault(const char *value);
