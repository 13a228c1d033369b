#include "services/link/broker_conn.h"

#include <dgram/link.h>
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "util/clock.h"

#define HANDOVER_PAUSE_MS 10

static bool broker_went(int error)
{
	return error == ENOTCONN || error == ECONNRESET;
}

static int tie_take_place(struct tie *tie)
{
	uint64_t deadline = deadline_after(TIE_HANDOVER_MS);
	int site;

	while ((site = dgram_link_attach(tie->conn, 0)) < 0 && errno == EADDRINUSE &&
	       clock_now() < deadline)
		usleep(HANDOVER_PAUSE_MS * MILLISECOND);
	if (site > 0 && (tie->site == 0 || tie->site == (uint32_t)site))
		return site;

	int error = site > 0 ? EINVAL : errno;

	if (site > 0)
		log_line("the broker was site %" PRIu32 " and is now site %d; start the link again",
		         tie->site, site);
	else if (error == EADDRINUSE)
		log_line("this bus has a link already; 'dgramctl clients' shows it");
	else if (error == EACCES)
		log_line("this user may not be the bus's link; run as the broker's user, or as one "
		         "whom 'link' under [bus] in dgramd.conf names");
	else
		log_line("cannot become the bus's link: %s", dgram_strerror(error));
	return -error;
}

/* EACCES comes from a broker that has replaced the one that was attached to. */
static int tie_refusal(const char *deed, uint64_t port)
{
	int error = errno;

	if (error == EACCES || broker_went(error))
		return -ECONNRESET;
	log_line("cannot %s port %" PRIu64 ": %s%s", deed, port, dgram_strerror(error),
	         error == EADDRINUSE ? "; 'dgramctl ports' shows who has it" : "");
	return -error;
}

static int tie_arrange(const struct tie *tie, const struct settings *settings)
{
	for (size_t i = 0; i < settings->export_count; i++) {
		const struct export_range *range = &settings->exports[i];

		if (dgram_link_export(tie->conn, range->first, range->last, 0) < 0)
			return tie_refusal("export", range->first);
	}
	for (size_t i = 0; i < settings->map_count; i++) {
		const struct port_map *map = &settings->maps[i];

		if (map->remote.site == tie->site) {
			log_line("cannot map port %" PRIu64 ": site %" PRIu32 " is this one; give "
			         "each broker its own number with 'dgramd --site'",
			         map->port, tie->site);
			return -EINVAL;
		}
		if (dgram_link_map(tie->conn, map->port, map->remote, 0) < 0)
			return tie_refusal("map", map->port);
	}
	return 0;
}

int tie_attach(struct tie *tie, const struct settings *settings)
{
	pthread_mutex_lock(&tie->lock);

	int result = tie_take_place(tie);

	if (result > 0 && tie->site == 0)
		tie->site = (uint32_t)result;
	if (result > 0)
		result = tie_arrange(tie, settings);
	tie->attached = result == 0;
	pthread_mutex_unlock(&tie->lock);
	return broker_went(-result) ? 0 : result;
}

int tie_put(struct tie *tie, uint32_t site, const void *piece, size_t size)
{
	if (site == 0 || site == tie->site || size == 0)
		return -EBADMSG;
	pthread_mutex_lock(&tie->lock);

	bool malformed = tie->attached && dgram_link_put(tie->conn, site, piece, size, 0) < 0 &&
	                 errno == EBADMSG;

	pthread_mutex_unlock(&tie->lock);
	return malformed ? -EBADMSG : 0;
}
