/*
 * An account of the descriptors that were sent on a socket and may not have been read yet.
 *
 * The kernel counts those against the sender's user, and past a limit fails all its sends of
 * descriptors with ETOOMANYREFS. So a server charges them to the receiver until they are read, even
 * after the connection has ended.
 */
#pragma once

#include <linux/sockios.h>
#include <stdint.h>
#include <sys/ioctl.h>

#include "util/macros.h"

/* The least that SIOCOUTQ counts for a packet: the kernel's own record of one is larger. */
#define UNREAD_PACKET_COST_MIN 256

struct unread_fds {
	uint32_t count;
	uint32_t widest; /* the most in one packet since `count` was last 0 */
};

static inline void unread_fds_add(struct unread_fds *unread, uint32_t count)
{
	unread->count += count;
	unread->widest = MAX(unread->widest, count);
}

/*
 * Lowers the count to what the socket can still hold, and returns by how much. A receiver does not
 * say what it has read, but the size of its queue bounds what it has not.
 */
static inline uint32_t unread_fds_recount(struct unread_fds *unread, int socket)
{
	uint32_t before = unread->count;
	int queued = 0;

	if (before > 0)
		ioctl(socket, SIOCOUTQ, &queued);

	uint64_t most = (uint64_t)queued / UNREAD_PACKET_COST_MIN * unread->widest;

	unread->count = (uint32_t)MIN(before, most);
	if (unread->count == 0)
		unread->widest = 0;
	return before - unread->count;
}
