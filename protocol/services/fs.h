/* The datagrams of dgram-fs, as dgram-fs(8) gives them byte by byte. */
#pragma once

#include <dgram/cap_fs.h>
#include <errno.h>

#include "protocol/services/description.h"
#include "util/bytes.h"

#define FS_REQUEST 0x01
#define FS_PING 0x02 /* answered with FS_GRANTED, and nothing else */
#define FS_ANSWER 0x81
#define FS_NAME_OFFSET 4
#define FS_NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"

enum fs_status {
	FS_GRANTED,
	FS_NOT_FOUND, /* or not for this user, who is not told which */
	FS_MALFORMED,
	FS_OVER_QUOTA,
	FS_FULL,
	FS_REMOTE,
	FS_BAD_WITNESS,
	FS_UNAVAILABLE,
};

static const struct fs_outcome {
	const char *name;
	int error;
} fs_outcomes[] = {
	[FS_GRANTED] = { "granted", 0 },
	[FS_NOT_FOUND] = { "not found", ENOENT },
	[FS_MALFORMED] = { "malformed", EBADMSG },
	[FS_OVER_QUOTA] = { "over quota", EDQUOT },
	[FS_FULL] = { "full", ENOBUFS },
	[FS_REMOTE] = { "remote", EREMOTE },
	[FS_BAD_WITNESS] = { "bad witness", EPERM },
	[FS_UNAVAILABLE] = { "unavailable", EIO },
};

static inline bool fs_name_is_valid(const char *name)
{
	size_t length = strspn(name, FS_NAME_CHARACTERS);

	return length > 0 && length <= DGRAM_FS_NAME_MAX && !name[length];
}

static inline void fs_request_encode(char *data, const char *name)
{
	struct writer writer = writer_over(data, DGRAM_LEN);

	write_number(&writer, FS_REQUEST, FS_NAME_OFFSET);
	write_bytes(&writer, name, strlen(name));
}

/* Returns the name, or NULL if the datagram is no request. */
static inline const char *fs_request_decode(const char *data)
{
	struct reader reader = reader_over(data, DGRAM_LEN);
	bool request = read_number(&reader, FS_NAME_OFFSET) == FS_REQUEST;
	const char *name = read_bytes(&reader, DGRAM_FS_NAME_MAX + 1);

	return request && memchr(name, '\0', DGRAM_FS_NAME_MAX + 1) && fs_name_is_valid(name)
	               ? name
	               : NULL;
}

static inline void fs_answer_encode(char *data, enum fs_status status)
{
	struct writer writer = writer_over(data, DGRAM_LEN);

	write_u8(&writer, FS_ANSWER);
	write_u8(&writer, (uint8_t)status);
}

/* Returns NULL if the datagram is no answer that this version knows. */
static inline const struct fs_outcome *fs_answer_decode(const char *data)
{
	struct reader reader = reader_over(data, DGRAM_LEN);
	bool answer = read_u8(&reader) == FS_ANSWER;
	uint8_t status = read_u8(&reader);

	return answer && status < ARRAY_SIZE(fs_outcomes) ? &fs_outcomes[status] : NULL;
}

static inline bool fs_describe(struct description *description, const char *data)
{
	const char *name = fs_request_decode(data);
	const struct fs_outcome *outcome = fs_answer_decode(data);

	description_begin(description, data[0] == FS_PING ? "ping" : "grant");
	if (name)
		describe_text(description, "name", name);
	if (outcome)
		describe_text(description, "status", outcome->name);
	return name || outcome || data[0] == FS_PING;
}
