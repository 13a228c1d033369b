#include "services/names/page.h"

#include <sys/mman.h>

#include "util/invariant.h"

/* Returns a file of the entries after a name, or -1 if there are none or it cannot be made. */
static int page_make(const struct registry *registry, const char *name)
{
	struct names_datagram row = { .operation = NAMES_LIST, .reply = true };
	char rows[PAGE_ENTRIES][DGRAM_LEN];
	size_t count = 0;

	invariant(!registry_changed(registry));
	for (const struct record *record;
	     count < PAGE_ENTRIES && (record = registry_after(registry, name));
	     name = record->entry.name) {
		row.entry = record->entry;
		names_encode(rows[count++], &row);
	}

	AUTO_CLOSE int fd = count > 0 ? memfd_create("dgram-names", MFD_CLOEXEC) : -1;
	size_t size = count * DGRAM_LEN;

	return fd >= 0 && pwrite(fd, rows, size, 0) == (ssize_t)size ? fd_take(&fd) : -1;
}

bool page_reply(dgram_conn *conn, const struct registry *registry,
                const struct dgram_message *request, const char *data)
{
	struct names_datagram decoded, reply;

	/* Test the first byte first, so that other replies are not decoded. */
	if (request->data[0] != NAMES_LIST || !request->call || request->from.site != 0 ||
	    !names_decode(&decoded, request->data) || !decoded.paged ||
	    !names_decode(&reply, data) || reply.status != NAMES_DONE)
		return false;

	AUTO_CLOSE int page = page_make(registry, reply.entry.name);

	return page >= 0 && dgram_conn_reply_fds(conn, request, data, DGRAM_LEN, &page, 1, 0) == 0;
}
