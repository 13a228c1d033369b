#include "services/link/supervisor.h"

#include <dgram/link.h>
#include <inttypes.h>
#include <string.h>

#include "services/link/forwarder.h"
#include "util/clock.h"
#include "util/program/systemd.h"

#define PROBE_WAIT_MS 1000 /* for a rival that is subscribed, but may be dead */

struct supervisor {
	struct link *link;
	char state[LOG_TEXT_MAX]; /* what was last reported */
	uint64_t malformed;
};

/* Logs the state if it has changed, and updates systemd's status line. Always returns false. */
static PRINTF_LIKE(2, 3) bool supervisor_report(struct supervisor *supervisor, const char *format,
                                                ...)
{
	uint64_t malformed = supervisor->link->malformed;
	char state[LOG_TEXT_MAX], status[2 * LOG_TEXT_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(state, sizeof(state), format, arguments);
	va_end(arguments);
	state[strcspn(state, "\r\n")] = '\0';
	if (strcmp(state, supervisor->state) != 0)
		log_line("%s", state);
	else if (malformed == supervisor->malformed)
		return false;
	memcpy(supervisor->state, state, sizeof(state));
	supervisor->malformed = malformed;
	snprintf(status, sizeof(status), "STATUS=%s; %" PRIu64 " malformed messages", state,
	         malformed);
	systemd_notify(status);
	return false;
}

void supervisor_wake(struct link *link, bool outage)
{
	pthread_mutex_lock(&link->lock);
	if (outage) {
		link->outages++;
		link->joined = false;
	}
	link->checks_due = 0;
	pthread_cond_signal(&link->wakeup);
	pthread_mutex_unlock(&link->lock);
}

static void supervisor_set_nats(struct link *link, struct nats_conn new)
{
	pthread_mutex_lock(&link->nats_lock);

	struct nats_conn old = link->nats;

	link->joined = false;
	link->nats = new;
	pthread_mutex_unlock(&link->nats_lock);
	nats_conn_close(&old);
}

/* nats.c can retry a first connection too, but then does not report why an attempt failed. */
static bool supervisor_connect(struct supervisor *supervisor)
{
	struct link *link = supervisor->link;
	struct nats_conn nats = { 0 };

	if (link->nats.connection && !natsConnection_IsClosed(link->nats.connection))
		return true;

	natsStatus status = natsConnection_Connect(&nats.connection, link->options);

	if (status == NATS_OK)
		status = forwarder_open(link, &nats);
	if (status != NATS_OK)
		supervisor_report(supervisor, "waiting for NATS at %s%s: %s",
		                  link->settings.servers[0],
		                  link->settings.server_count > 1 ? " or the others" : "",
		                  nats_conn_error(status));
	supervisor_set_nats(link, nats);
	if (status != NATS_OK)
		supervisor_set_nats(link, (struct nats_conn){ 0 });
	return status == NATS_OK;
}

static bool supervisor_check_server(struct supervisor *supervisor)
{
	natsConnection *connection = supervisor->link->nats.connection;
	bool connected = natsConnection_Status(connection) == NATS_CONN_STATUS_CONNECTED;
	natsStatus status = connected ? natsConnection_FlushTimeout(connection, NATS_WAIT_MS)
	                              : NATS_CONNECTION_DISCONNECTED;

	if (status == NATS_TIMEOUT)
		return supervisor_report(supervisor,
		                         "the NATS server has not answered for %d ms; waiting",
		                         NATS_WAIT_MS);
	if (status != NATS_OK)
		return supervisor_report(supervisor, "lost the NATS server; reconnecting");
	if (natsConnection_GetMaxPayload(connection) < DGRAM_PIECE_MAX)
		return supervisor_report(supervisor,
		                         "the NATS server's max_payload must be at least %d",
		                         DGRAM_PIECE_MAX);
	return true;
}

/*
 * Asks whether a rival holds this site, and returns whether this link may go on. A rival answers
 * with an echo on the subject for signals. The probe is a NATS request only so that the server
 * reports at once when nobody is subscribed.
 */
static bool supervisor_probe(struct link *link)
{
	struct subject subject =
		subject_make(link->prefix, CHANNEL_SIGNAL, link->broker.site, link->broker.site);
	uint8_t bytes[SIGNAL_SIZE];
	natsMsg *reply = NULL;

	pthread_mutex_lock(&link->lock);

	struct link_signal probe = presence_signal(&link->presence, SIGNAL_PROBE, clock_now());

	pthread_mutex_unlock(&link->lock);
	link_signal_encode(bytes, &probe);

	natsStatus status = natsConnection_Request(&reply, link->nats.connection, subject.text,
	                                           bytes, sizeof(bytes), PROBE_WAIT_MS);

	natsMsg_Destroy(reply);
	pthread_mutex_lock(&link->lock);

	bool refused = link->presence.refused;

	pthread_mutex_unlock(&link->lock);
	return !refused &&
	       (status == NATS_NO_RESPONDERS || status == NATS_TIMEOUT || status == NATS_OK);
}

static bool supervisor_join(struct supervisor *supervisor, unsigned outages)
{
	struct link *link = supervisor->link;

	forwarder_acknowledge(link, link->nats.connection);
	if (link->joined && jetstream_is_open(&link->jetstream, link->nats.js))
		return true;
	if (!supervisor_probe(link))
		return false;

	const char *trouble = jetstream_open(&link->jetstream, link->nats.js);

	if (trouble)
		return supervisor_report(supervisor, "cannot open the stream %s: %s",
		                         link->jetstream.name, trouble);
	pthread_mutex_lock(&link->lock);
	link->joined = link->outages == outages &&
	               presence_hold(&link->presence, clock_now(), clock_read(CLOCK_REALTIME));
	pthread_mutex_unlock(&link->lock);
	return link->joined;
}

static bool supervisor_check_broker(struct supervisor *supervisor)
{
	if (dgram_conn_flush(supervisor->link->broker.conn, DGRAM_CONFIRM, NATS_WAIT_MS) == 0)
		return true;
	return supervisor_report(supervisor, "waiting for the broker at %s",
	                         supervisor->link->service.socket);
}

static bool supervisor_beat(struct supervisor *supervisor)
{
	struct link *link = supervisor->link;
	struct subject subject =
		subject_make(link->prefix, CHANNEL_SIGNAL, EVERY_SITE, link->broker.site);
	char url[256] = "";
	uint8_t bytes[SIGNAL_SIZE];

	pthread_mutex_lock(&link->lock);

	bool holding = presence_hold(&link->presence, clock_now(), clock_read(CLOCK_REALTIME));
	struct link_signal beat = presence_signal(&link->presence, SIGNAL_BEAT, clock_now());

	pthread_mutex_unlock(&link->lock);
	link_signal_encode(bytes, &beat);
	if (!holding || natsConnection_Publish(link->nats.connection, subject.text, bytes,
	                                       sizeof(bytes)) != NATS_OK)
		return false;
	natsConnection_GetConnectedUrl(link->nats.connection, url, sizeof(url));
	supervisor_report(supervisor, "site %" PRIu32 " has joined through %s", link->broker.site,
	                  url);
	return true;
}

/* Called with `link->lock` held, which is released meanwhile. */
static void supervisor_run_checks(struct supervisor *supervisor)
{
	struct link *link = supervisor->link;
	unsigned outages = link->outages;

	link->checks_due = NEVER;
	pthread_mutex_unlock(&link->lock);

	bool healthy = supervisor_connect(supervisor) && supervisor_check_server(supervisor) &&
	               supervisor_join(supervisor, outages) &&
	               supervisor_check_broker(supervisor) && supervisor_beat(supervisor);

	if (healthy)
		jetstream_replicate(&link->jetstream, link->nats.js);
	pthread_mutex_lock(&link->lock);
	if (link->checks_due == NEVER)
		link->checks_due = deadline_after(healthy ? BEAT_MS : NATS_RETRY_MS);
}

/* Tells the broker one round-trip time, or sleeps if there is none. `link->lock` is held. */
static void supervisor_pass_round_trip(struct link *link)
{
	struct timespec due = timespec_of(link->checks_due);
	uint32_t round_trip;
	uint32_t site = presence_take_round_trip(&link->presence, &round_trip);

	if (site == 0) {
		pthread_cond_timedwait(&link->wakeup, &link->lock, &due);
		return;
	}
	pthread_mutex_unlock(&link->lock);
	/* This fails only without a broker, which the next checks report. */
	dgram_link_heard(link->broker.conn, site, round_trip, 0);
	pthread_mutex_lock(&link->lock);
}

static void on_outage(natsConnection *connection, void *link)
{
	(void)connection;
	supervisor_wake(link, true);
}

static void *supervisor_run(void *context)
{
	struct supervisor supervisor = { .link = context };
	struct link *link = context;

	natsOptions_SetDisconnectedCB(link->options, on_outage, link);
	natsOptions_SetReconnectedCB(link->options, on_outage, link);
	natsOptions_SetErrorHandler(link->options, forwarder_on_error, link);
	pthread_mutex_lock(&link->lock);
	while (!link->stopping && !link->presence.refused) {
		if (clock_now() >= link->checks_due)
			supervisor_run_checks(&supervisor);
		else
			supervisor_pass_round_trip(link);
	}
	link->stopping = true;
	pthread_mutex_unlock(&link->lock);
	forwarder_acknowledge(link, link->joined ? link->nats.connection : NULL);
	supervisor_set_nats(link, (struct nats_conn){ 0 });
	return NULL;
}

int supervisor_start(struct link *link)
{
	pthread_condattr_t attributes;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&link->wakeup, &attributes);
	return -pthread_create(&link->supervisor, NULL, supervisor_run, link);
}

bool supervisor_stop(struct link *link)
{
	struct timespec until =
		timespec_of(clock_read(CLOCK_REALTIME) + STOP_WAIT_MS * MILLISECOND);

	pthread_mutex_lock(&link->lock);
	link->stopping = true;
	pthread_cond_signal(&link->wakeup);
	pthread_mutex_unlock(&link->lock);
	if (pthread_timedjoin_np(link->supervisor, NULL, &until) == 0)
		return true;
	pthread_detach(link->supervisor);
	return false;
}
