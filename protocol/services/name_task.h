/*
 * The records of the EMAS NAME task, as dgram-name-task(8) gives them byte by byte: the PF record,
 * and after it the buffer, which is a LOOKF, an ADDF or a REPLYF.
 */
#pragma once

#include <dgram/names.h>

#include "protocol/services/description.h"
#include "util/bytes.h"

#define EMAS_REST_MAX 55 /* bytes of RESTOFNAME */

/*
 * Our extension, which asks for a tied name. It is four bytes and not one bit, because a caller
 * that knows only the EMAS records may leave arbitrary bytes after them.
 */
#define EMAS_TIE_MARK "TIED"
#define EMAS_TIE_SIZE (sizeof(EMAS_TIE_MARK) - 1)
#define EMAS_TIE_OFFSET 96

enum emas_function {
	EMAS_LOOKUP,
	EMAS_ADDNAME,
	EMAS_REMOVENAME,
	EMAS_REMOVEALL,
	EMAS_FUNCTION_END,
};

enum emas_code {
	EMAS_DONE = 0,
	EMAS_NOT_FOUND = 0xdff1,
	EMAS_BAD_NAME = 0xdff2,
	EMAS_NOT_OWNER = 0xdff4,
	EMAS_TAKEN = 0xdff5,
	EMAS_BAD_FUNCTION = 0xdfff,
	EMAS_FULL = 0xfff6,
};

/* The fields that an answer copies from its request. */
struct emas_header {
	uint8_t service;
	uint8_t reply;
	uint16_t tag; /* DUMMY2 */
};

struct emas_request {
	struct emas_header header;
	uint8_t function;
	struct dgram_name entry; /* its name, flags, port and function, and whether it is tied */
};

struct emas_answer {
	struct emas_header header;
	bool no_reply; /* then there is no buffer */
	uint16_t code;
	struct dgram_name entry; /* its flags, site, port and function, and the rest as its name */
};

static inline const char *emas_function_text(uint8_t function)
{
	static const char *const texts[] = { "LOOKUP", "ADDNAME", "REMOVENAME", "REMOVEALL" };

	return function < EMAS_FUNCTION_END ? texts[function] : "unknown";
}

/* Returns false, and stores nothing, for a string that is too long or has a zero byte. */
static inline bool emas_read_string(struct reader *reader, char *string, size_t most)
{
	size_t length = read_u8(reader);
	const char *bytes = length <= most ? read_bytes(reader, length) : NULL;

	if (!bytes || memchr(bytes, 0, length))
		return false;
	memcpy(string, bytes, length);
	return true;
}

static inline void emas_write_string(struct writer *writer, const char *string)
{
	write_u8(writer, (uint8_t)strlen(string));
	write_bytes(writer, string, strlen(string));
}

/* Reads the PF record and returns its FUNCTION. */
static inline uint8_t emas_read_header(struct reader *reader, struct emas_header *header)
{
	header->service = read_u8(reader);
	header->reply = read_u8(reader);

	uint8_t function = read_u8(reader);

	read_bytes(reader, 3); /* DUMMY and BUFFER */
	header->tag = read_u16(reader);
	return function;
}

static inline void emas_write_header(struct writer *writer, struct emas_header header,
                                     uint8_t function, bool buffer)
{
	write_u8(writer, header.service);
	write_u8(writer, header.reply);
	write_u8(writer, function);
	write_skip(writer, 1);
	write_u16(writer, buffer);
	write_u16(writer, header.tag);
}

/* ADDF and REPLYF end alike, from FLAGS on. */
static inline bool emas_read_entry(struct reader *reader, struct dgram_name *entry)
{
	entry->flags = read_u8(reader);
	entry->site = read_u8(reader);
	entry->port = read_u16(reader);
	entry->function = read_u16(reader);
	return emas_read_string(reader, entry->name, DGRAM_NAME_MAX);
}

/* Returns EMAS_DONE, or the code that refuses the request. The header is filled in either way. */
static inline enum emas_code emas_decode_request(struct emas_request *request, const char *data)
{
	struct reader reader = reader_over(data, DGRAM_LEN);
	struct dgram_name *entry = &request->entry;

	*request = (struct emas_request){ 0 };
	request->function = emas_read_header(&reader, &request->header);
	read_bytes(&reader, 14); /* LINK, LEN, TYPE, A, P, C, R and F */
	if (request->function >= EMAS_FUNCTION_END)
		return EMAS_BAD_FUNCTION;
	if (request->function == EMAS_REMOVEALL)
		return EMAS_DONE;
	if (request->function == EMAS_ADDNAME)
		emas_read_entry(&reader, entry);
	else
		emas_read_string(&reader, entry->name, DGRAM_NAME_LOOKUP_MAX);
	entry->site = 0; /* in an ADDF, that byte is DUMMY */
	entry->tied = request->function == EMAS_ADDNAME &&
	              memcmp(data + EMAS_TIE_OFFSET, EMAS_TIE_MARK, EMAS_TIE_SIZE) == 0;
	return entry->name[0] ? EMAS_DONE : EMAS_BAD_NAME;
}

/* Makes an ADDNAME ask for a tied name, and leaves any other datagram as it is. */
static inline void emas_tie(char *data)
{
	struct emas_request request;

	if (emas_decode_request(&request, data) == EMAS_DONE && request.function == EMAS_ADDNAME)
		memcpy(data + EMAS_TIE_OFFSET, EMAS_TIE_MARK, EMAS_TIE_SIZE);
}

static inline void emas_encode_answer(char *data, const struct emas_answer *answer)
{
	const struct dgram_name *entry = &answer->entry;
	struct writer writer = writer_over(data, DGRAM_LEN);

	emas_write_header(&writer, answer->header, answer->no_reply, !answer->no_reply);
	if (answer->no_reply)
		return;
	write_skip(&writer, 2); /* LINK */
	write_u8(&writer, (uint8_t)strlen(entry->name));
	write_skip(&writer, 9); /* TYPE, A, P, C and Z */
	write_u16(&writer, answer->code);
	write_u8(&writer, entry->flags);
	write_u8(&writer, (uint8_t)entry->site);
	write_u16(&writer, entry->port);
	write_u16(&writer, entry->function);
	emas_write_string(&writer, entry->name);
}

static inline bool emas_decode_answer(struct emas_answer *answer, const char *data)
{
	struct reader reader = reader_over(data, DGRAM_LEN);

	*answer = (struct emas_answer){ 0 };
	answer->no_reply = emas_read_header(&reader, &answer->header) != 0;
	if (answer->no_reply)
		return true;
	read_bytes(&reader, 12); /* LINK, LEN, TYPE, A, P, C and Z */
	answer->code = read_u16(&reader);
	return emas_read_entry(&reader, &answer->entry);
}

static inline void emas_describe_entry(struct description *description,
                                       const struct dgram_name *entry)
{
	describe_number(description, "port", entry->port);
	describe_number(description, "function", entry->function);
	describe_number(description, "flags", entry->flags);
}

/*
 * A record does not show whether it is a request or an answer, so each has its own function. Both
 * return false for bytes that are not a record.
 */
static inline bool emas_describe_request(struct description *description, const char *data)
{
	struct emas_request request;

	if (emas_decode_request(&request, data) != EMAS_DONE)
		return false;
	description_begin(description, emas_function_text(request.function));
	if (request.function != EMAS_REMOVEALL)
		describe_text(description, "name", request.entry.name);
	if (request.function == EMAS_ADDNAME)
		emas_describe_entry(description, &request.entry);
	if (request.entry.tied)
		describe_number(description, "tied", 1);
	describe_number(description, "tag", request.header.tag);
	return true;
}

static inline bool emas_describe_answer(struct description *description, const char *data)
{
	struct emas_answer answer;

	if (!emas_decode_answer(&answer, data))
		return false;
	description_begin(description, answer.no_reply ? "no reply" : "answer");
	if (!answer.no_reply)
		describe_number(description, "code", answer.code);
	if (!answer.no_reply && answer.code == EMAS_DONE) {
		describe_text(description, "rest", answer.entry.name);
		emas_describe_entry(description, &answer.entry);
		describe_number(description, "site", answer.entry.site);
	}
	describe_number(description, "tag", answer.header.tag);
	return true;
}
