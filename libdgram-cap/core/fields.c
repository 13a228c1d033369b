#include "libdgram-cap/core/fields.h"

#include "libdgram-cap/core/message.h"
#include "util/invariant.h"

#define ERRNO_MAX 4095

static int text_check(struct slice text)
{
	if (!slice_is_text(text))
		return -EBADMSG;
	return text.size < PATH_MAX ? 0 : -ENAMETOOLONG;
}

static int fields_read_counted(struct fields *fields, struct reader *reader)
{
	struct slice text = read_counted(reader);
	int result = text_check(text);

	if (result == 0)
		*(char *)mempcpy(fields->counted, text.bytes, text.size) = '\0';
	return result;
}

static size_t signature_count(const char *signature, char letter)
{
	size_t count = 0;

	while (*signature)
		count += *signature++ == letter;
	return count;
}

static bool fields_match(const struct fields *fields, const char *signature)
{
	return strchr(signature, '?') ||
	       (fields->fd_count == signature_count(signature, 'd') &&
	        (strchr(signature, '+') || fields->cap_count == signature_count(signature, 'o')));
}

int fields_read(struct fields *fields, const struct dgram_cap_message *content,
                const char *signature)
{
	struct reader reader = reader_over(content->data, content->size);
	int32_t *number = fields->numbers;
	int result = 0;

	memset(fields, 0, offsetof(struct fields, counted) + 1);
	fields->text = "";
	fields->caps = content->caps;
	fields->cap_count = content->cap_count;
	fields->fds = content->fds;
	fields->fd_count = content->fd_count;
	invariant(signature_count(signature, 'i') <= FIELDS_NUMBERS_MAX);
	read_bytes(&reader, TAG_SIZE);
	for (const char *letter = signature; *letter && result == 0 && !reader.failed; letter++) {
		if (*letter == 'i')
			*number++ = (int32_t)read_word(&reader);
		if (*letter == 'c')
			result = fields_read_counted(fields, &reader);
		if (*letter == 's') {
			fields->text = (const char *)reader.next;
			result = text_check((struct slice){ fields->text, reader.left });
		}
		if (*letter == 's' || *letter == '*') {
			fields->rest = reader;
			read_bytes(&reader, reader.left);
		}
	}
	if (result == 0 && !(read_all(&reader) && fields_match(fields, signature)))
		return -EBADMSG;
	return result;
}

int dgram_cap_answer_error(const struct dgram_cap_message *answer)
{
	if (!answer)
		return EINVAL;

	struct reader reader = reader_over(answer->data, answer->size);

	if (read_tag(&reader, "Fail")) {
		uint32_t error = read_word(&reader);

		return error > 0 && error <= ERRNO_MAX ? (int)error : EIO;
	}
	if (read_tag(&reader, "RMth"))
		return ENOSYS;
	if (read_tag(&reader, "RMsg"))
		return EBADMSG;
	return read_tag(&reader, "ECon") ? ECONNRESET : 0;
}

int fields_read_answer(struct fields *fields, const struct dgram_cap_message *answer,
                       const char *tag, const char *signature)
{
	struct reader reader = reader_over(answer->data, answer->size);
	int error = dgram_cap_answer_error(answer);

	if (error > 0)
		return -error;
	return read_tag(&reader, tag) && fields_read(fields, answer, signature) == 0 ? 0 : -EPROTO;
}

static void buffer_add_text(struct buffer *buffer, const char *text, bool counted)
{
	if (!text)
		buffer->error = -EINVAL;
	else if (counted)
		buffer_add_counted(buffer, text, strlen(text));
	else
		buffer_add(buffer, text, strlen(text));
}

int fields_send(dgram_cap *target, dgram_cap *reply, const char *tag, const char *signature,
                va_list values)
{
	AUTO_BUFFER struct buffer data = { 0 };
	dgram_cap *caps[2];
	int fd;
	struct dgram_cap_message content = { .caps = caps, .fds = &fd };

	invariant(signature_count(signature, 'o') <= ARRAY_SIZE(caps));
	buffer_add(&data, tag, TAG_SIZE);
	for (const char *letter = signature; *letter; letter++) {
		if (*letter == 'i') {
			buffer_add_word(&data, va_arg(values, uint32_t));
		} else if (*letter == 'c' || *letter == 's') {
			buffer_add_text(&data, va_arg(values, const char *), *letter == 'c');
		} else if (*letter == '*') {
			const void *bytes = va_arg(values, const void *);

			buffer_add(&data, bytes, va_arg(values, size_t));
		} else if (*letter == 'o') {
			caps[content.cap_count++] = va_arg(values, dgram_cap *);
		} else if (*letter == '+') {
			content.caps = va_arg(values, dgram_cap *const *);
			content.cap_count = va_arg(values, size_t);
		} else if (*letter == '?') {
			content.fds = va_arg(values, const int *);
			content.fd_count = va_arg(values, size_t);
		} else {
			fd = va_arg(values, int);
			content.fd_count = 1;
		}
	}
	content.data = data.bytes;
	content.size = data.size;
	return data.error ? data.error : message_send(target, &content, reply);
}
