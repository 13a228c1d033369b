/* Across sites: two buses whose links share a NATS server. */
#include <dgram/inspect.h>

#include "tests/bench/contender.h"
#include "tests/bench/contenders/nats.h"
#include "util/cleanup.h"

/* Each side is the site of its name. It holds OWN_PORT, and FAR_PORT is mapped to the other's. */
#define OWN_PORT 1001
#define FAR_PORT 1002

static const char *const names[] = { [CLIENT] = "client", [SERVER] = "server" };

static bool site_is_linked(enum side side)
{
	dgram_conn *conn = dgram_open(names[side], 0);
	AUTO_FREE struct dgram_site_info *sites = NULL;
	bool linked = conn && dgram_conn_list_sites(conn, &sites, 0) == 2 && sites[!side].reachable;

	dgram_close(conn);
	return linked;
}

static void link_start(void)
{
	const char *url = nats_serve(true);

	for (int side = CLIENT; side <= SERVER; side++) {
		TESTBED_RUN("dgramd", "--config=/dev/null", "--socket", names[side], "--site",
		            side == CLIENT ? "1" : "2");
		TESTBED_RUN("dgram-link", "--socket", names[side], "--server", url, "--export",
		            STRINGIFY(OWN_PORT), "--map",
		            side == CLIENT ? STRINGIFY(FAR_PORT) "=2:" STRINGIFY(OWN_PORT)
		                           : STRINGIFY(FAR_PORT) "=1:" STRINGIFY(OWN_PORT));
	}
	TESTBED_AWAIT(site_is_linked(CLIENT) && site_is_linked(SERVER));
}

static void link_join(enum side side, enum manner manner)
{
	(void)manner;
	MUST(setenv("DGRAM_SOCKET", names[side], true));
	MUST(dgram_bind(OWN_PORT));
}

static void link_send(const char *data)
{
	MUST(dgram_send(FAR_PORT, OWN_PORT, data));
}

static void link_receive(char *data)
{
	MUST(dgram_receive(OWN_PORT, NULL, data));
}

const struct contender link_contender = {
	.name = "link",
	.across = true,
	.program = NATS_SERVER,
	.start = link_start,
	.join = link_join,
	.send = link_send,
	.receive = link_receive,
};
