/*
 * The datagrams of the name service, as dgram-names(8) gives them byte by byte.
 *
 * Requests and replies have one layout. The numbers here are on the wire: add, and never change.
 */
#pragma once

#include <dgram/names.h>
#include <errno.h>

#include "protocol/services/description.h"
#include "util/bytes.h"

#define NAMES_REPLY 0x80                            /* added to the operation */
#define NAMES_TEXT_SIZE (DGRAM_NAME_LOOKUP_MAX + 1) /* the end of the datagram */

enum names_operation {
	NAMES_ADD = 1,
	NAMES_REPLACE,
	NAMES_GET,
	NAMES_LOOKUP,
	NAMES_REMOVE,
	NAMES_CLEAR,
	NAMES_LIST,
	NAMES_WAIT,
	NAMES_CANCEL,
	NAMES_OPERATION_END,
};

enum names_option {
	NAMES_TIED = 1 << 0,
	NAMES_FOR_CALLER = 1 << 1,
	NAMES_PAGED = 1 << 2,
};

enum names_status {
	NAMES_DONE,
	NAMES_NOT_FOUND,
	NAMES_BAD_NAME,
	NAMES_NOT_OWNER,
	NAMES_TAKEN,
	NAMES_QUOTA,
	NAMES_FULL,
	NAMES_DISK_FULL,
	NAMES_DISK_FAILED,
	NAMES_MALFORMED,
	NAMES_NOT_TASK,
	NAMES_LOCAL_ONLY,
	NAMES_AGAIN,
	NAMES_STATUS_END,
};

struct names_datagram {
	uint8_t operation;
	bool reply;
	bool for_caller; /* `entry.uid`, `entry.site` and `connection` say who is asking */
	bool paged;      /* the reply to this list may bring a file of further replies */
	uint8_t status;
	uint64_t id;
	union {
		uint64_t connection; /* in a request */
		uint64_t count;      /* in a reply: names cleared, or the limit that was met */
	};
	struct dgram_name entry;
	char rest[DGRAM_NAME_SIZE]; /* in the reply to a lookup */
};

struct names_form {
	const char *title;
	size_t name_least, name_most; /* 0 and 0 if the name is ignored */
	bool changes;                 /* changes the table, so a safe repeat needs an id */
	bool gives, finds;            /* the request, or the reply, has a whole entry */
};

/* Returns NULL for an unknown operation. */
static inline const struct names_form *names_form(uint8_t operation)
{
	static const struct names_form forms[NAMES_OPERATION_END] = {
		[NAMES_ADD] = { "add", 1, DGRAM_NAME_MAX, .changes = true, .gives = true },
		[NAMES_REPLACE] = { "replace", 1, DGRAM_NAME_MAX, .changes = true, .gives = true },
		[NAMES_GET] = { "get", 1, DGRAM_NAME_LOOKUP_MAX, .finds = true },
		[NAMES_LOOKUP] = { "lookup", 1, DGRAM_NAME_LOOKUP_MAX, .finds = true },
		[NAMES_REMOVE] = { "remove", 1, DGRAM_NAME_LOOKUP_MAX, .changes = true },
		[NAMES_CLEAR] = { "clear", 0, 0, .changes = true },
		[NAMES_LIST] = { "list", 0, DGRAM_NAME_LOOKUP_MAX, .finds = true },
		[NAMES_WAIT] = { "wait", 1, DGRAM_NAME_MAX, .finds = true },
		[NAMES_CANCEL] = { .title = "cancel", 1, DGRAM_NAME_MAX },
	};

	return operation > 0 && operation < NAMES_OPERATION_END ? &forms[operation] : NULL;
}

static inline bool names_form_takes(const struct names_form *form, size_t length)
{
	return form->name_most == 0 || (length >= form->name_least && length <= form->name_most);
}

struct names_meaning {
	const char *text;
	int error;
};

static inline struct names_meaning names_meaning(uint8_t status)
{
	static const struct names_meaning meanings[NAMES_STATUS_END + 1] = {
		[NAMES_DONE] = { "done", 0 },
		[NAMES_NOT_FOUND] = { "not found", ENOENT },
		[NAMES_BAD_NAME] = { "bad name", EINVAL },
		[NAMES_NOT_OWNER] = { "not the owner", EPERM },
		[NAMES_TAKEN] = { "taken", EEXIST },
		[NAMES_QUOTA] = { "over quota", EDQUOT },
		[NAMES_FULL] = { "service full", ENOBUFS },
		[NAMES_DISK_FULL] = { "disk full", ENOSPC },
		[NAMES_DISK_FAILED] = { "disk failed", EIO },
		[NAMES_MALFORMED] = { "malformed", EBADMSG },
		[NAMES_NOT_TASK] = { "not the task", EACCES },
		[NAMES_LOCAL_ONLY] = { "local only", EREMOTE },
		[NAMES_AGAIN] = { "ask again", ECONNRESET },
		[NAMES_STATUS_END] = { "unknown", EBADMSG },
	};

	return meanings[MIN(status, NAMES_STATUS_END)];
}

/* A name that is too long fills the whole field, so that the service refuses it too. */
static inline void names_encode(char *data, const struct names_datagram *datagram)
{
	const struct dgram_name *entry = &datagram->entry;
	struct writer writer = writer_over(data, DGRAM_LEN);

	write_u8(&writer, (uint8_t)(datagram->operation | (datagram->reply ? NAMES_REPLY : 0)));
	write_u8(&writer, (uint8_t)((entry->tied ? NAMES_TIED : 0) |
	                            (datagram->for_caller ? NAMES_FOR_CALLER : 0) |
	                            (datagram->paged ? NAMES_PAGED : 0)));
	write_u8(&writer, datagram->status);
	write_u8(&writer, entry->flags);
	write_u32(&writer, (uint32_t)entry->value);
	write_u64(&writer, datagram->id);
	write_u16(&writer, entry->port);
	write_u16(&writer, entry->function);
	write_u32(&writer, entry->uid);
	write_u64(&writer, datagram->connection);
	write_u32(&writer, entry->site);
	write_skip(&writer, 2);
	write_bytes(&writer, entry->name, strnlen(entry->name, NAMES_TEXT_SIZE));
	write_skip(&writer, 1);
	write_bytes(&writer, datagram->rest, strlen(datagram->rest));
}

/* Takes the bytes up to a zero, or up to the end. */
static inline void names_read_string(struct reader *reader, char *string)
{
	size_t length = reader->failed ? 0 : strnlen((const char *)reader->next, reader->left);

	if (length > 0)
		memcpy(string, read_bytes(reader, length), length);
	read_bytes(reader, 1);
}

/* Decodes every field, and returns false for an unknown operation, option or reserved bit. */
static inline bool names_decode(struct names_datagram *datagram, const char *data)
{
	struct dgram_name *entry = &datagram->entry;
	struct reader reader = reader_over(data, DGRAM_LEN);
	uint8_t operation = read_u8(&reader);
	uint8_t options = read_u8(&reader);

	*datagram = (struct names_datagram){
		.operation = (uint8_t)(operation & ~NAMES_REPLY),
		.reply = operation & NAMES_REPLY,
		.for_caller = options & NAMES_FOR_CALLER,
		.paged = options & NAMES_PAGED,
		.entry.tied = options & NAMES_TIED,
	};
	datagram->status = read_u8(&reader);
	entry->flags = read_u8(&reader);
	entry->value = (int32_t)read_u32(&reader);
	datagram->id = read_u64(&reader);
	entry->port = read_u16(&reader);
	entry->function = read_u16(&reader);
	entry->uid = read_u32(&reader);
	datagram->connection = read_u64(&reader);
	entry->site = read_u32(&reader);

	uint16_t reserved = read_u16(&reader);

	names_read_string(&reader, entry->name);
	if (datagram->reply)
		names_read_string(&reader, datagram->rest);
	return names_form(datagram->operation) && reserved == 0 &&
	       !(options & ~(NAMES_TIED | NAMES_FOR_CALLER | NAMES_PAGED));
}

/* Decodes what should be the reply to `request`, and returns whether it is. */
static inline bool names_decode_reply(struct names_datagram *reply, const char *data,
                                      const struct names_datagram *request)
{
	return names_decode(reply, data) && reply->reply &&
	       reply->operation == request->operation && reply->id == request->id;
}

static inline void names_describe_entry(struct description *description,
                                        const struct dgram_name *entry)
{
	describe_number(description, "value", entry->value);
	describe_number(description, "port", entry->port);
	describe_number(description, "function", entry->function);
	describe_number(description, "flags", entry->flags);
	describe_number(description, "tied", entry->tied);
}

/* Returns false if the datagram is not in this format. */
static inline bool names_describe(struct description *description, const char *data)
{
	struct names_datagram datagram;

	if (!names_decode(&datagram, data))
		return false;

	const struct names_form *form = names_form(datagram.operation);
	bool found = datagram.reply && datagram.status == NAMES_DONE && form->finds;

	description_begin(description, form->title);
	if (datagram.reply)
		describe_text(description, "status", names_meaning(datagram.status).text);
	if (form->name_most > 0)
		describe_text(description, "name", datagram.entry.name);
	if (found && datagram.operation == NAMES_LOOKUP)
		describe_text(description, "rest", datagram.rest);
	if (found || (!datagram.reply && form->gives))
		names_describe_entry(description, &datagram.entry);
	if (found || datagram.for_caller) {
		describe_number(description, "uid", datagram.entry.uid);
		describe_number(description, "site", datagram.entry.site);
	}
	if (datagram.reply && datagram.count > 0)
		describe_number(description, "count", (int64_t)datagram.count);
	if (datagram.id != 0)
		describe_id(description, "id", datagram.id);
	return true;
}
