/* Across sites: plain NATS on loopback, and two buses whose links share such a server. */
#include <nats/nats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <dgram/inspect.h>

#include "base/cleanup.h"
#include "tests/bench/contender.h"

#define NATS_MUST(call) nats_insist((call), #call)

static const char *const names[] = { [CLIENT] = "client", [SERVER] = "server" };

static char url[64];
static enum side own_side;
static natsConnection *connection;
static natsSubscription *subscription;

static void nats_insist(natsStatus status, const char *call)
{
	if (status != NATS_OK)
		stage_fail("%s: %s", call, natsStatus_GetText(status));
}

/* The server chooses a free port, and writes it to a file once it listens. */
static bool url_read(pid_t server)
{
	char path[64];

	snprintf(path, sizeof(path), "nats-server_%d.ports", server);

	FILE *file = fopen(path, "re");
	bool found = file && fscanf(file, "{\"nats\":[\"%63[^\"]", url) == 1;

	if (file)
		fclose(file);
	return found;
}

static void nats_start(void)
{
	pid_t server = STAGE_RUN(NATS_SERVER, "--addr=127.0.0.1", "--port=-1", "--jetstream",
	                         "--store_dir=.", "--ports_file_dir=.", "--log=nats.log");

	STAGE_AWAIT(url_read(server));
}

static void nats_join(enum side side, enum manner manner)
{
	natsOptions *options;

	own_side = side;
	NATS_MUST(natsOptions_Create(&options));
	NATS_MUST(natsOptions_SetURL(options, url));
	NATS_MUST(natsOptions_SetSendAsap(options, manner != CORKED_STREAM));
	NATS_MUST(natsConnection_Connect(&connection, options));
	NATS_MUST(natsConnection_SubscribeSync(&subscription, connection, names[side]));
	NATS_MUST(natsConnection_Flush(connection));
	natsOptions_Destroy(options);
}

static void nats_send(const char *data)
{
	NATS_MUST(natsConnection_Publish(connection, names[!own_side], data, DGRAM_LEN));
}

static void nats_receive(char *data)
{
	natsMsg *message;

	NATS_MUST(natsSubscription_NextMsg(&message, subscription, STAGE_PATIENCE_MS));
	memcpy(data, natsMsg_GetData(message), DGRAM_LEN);
	natsMsg_Destroy(message);
}

const struct contender nats_contender = {
	.name = "nats",
	.across = true,
	.start = nats_start,
	.join = nats_join,
	.send = nats_send,
	.receive = nats_receive,
};

/* Each side is the site of its name. It holds OWN_PORT, and FAR_PORT is mapped to the other's. */
#define OWN_PORT 1001
#define FAR_PORT 1002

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
	nats_start();
	for (int side = CLIENT; side <= SERVER; side++) {
		STAGE_RUN("dgramd", "--config=/dev/null", "--socket", names[side], "--site",
		          side == CLIENT ? "1" : "2");
		STAGE_RUN("dgram-link", "--socket", names[side], "--server", url, "--export",
		          STRINGIFY(OWN_PORT), "--map",
		          side == CLIENT ? STRINGIFY(FAR_PORT) "=2:" STRINGIFY(OWN_PORT)
		                         : STRINGIFY(FAR_PORT) "=1:" STRINGIFY(OWN_PORT));
	}
	STAGE_AWAIT(site_is_linked(CLIENT) && site_is_linked(SERVER));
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
	.start = link_start,
	.join = link_join,
	.send = link_send,
	.receive = link_receive,
};
