/*
 * The steward goes round once a beat: it connects, claims the site, opens the mailbox and checks
 * the broker, as far as any of that is needed, and beats only if all is well. It never gives up.
 */
#include <dgram/link.h>
#include <inttypes.h>
#include <string.h>

#include "services/link/link.h"
#include "util/clock.h"
#include "util/program/systemd.h"

#define CLAIM_WAIT_MS 1000 /* for a link that is subscribed, but may have died with its machine */

struct steward {
	struct link *link;
	char state[LOG_TEXT_MAX]; /* what was last reported */
	uint64_t malformed;
};

/* Logs a state when it is new, and keeps systemd's status line true. Returns false. */
static PRINTF_LIKE(2, 3) bool steward_report(struct steward *steward, const char *format, ...)
{
	uint64_t malformed = steward->link->malformed;
	char state[LOG_TEXT_MAX], status[2 * LOG_TEXT_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(state, sizeof(state), format, arguments);
	va_end(arguments);
	state[strcspn(state, "\r\n")] = '\0';
	if (strcmp(state, steward->state) != 0)
		log_line("%s", state);
	else if (malformed == steward->malformed)
		return false;
	memcpy(steward->state, state, sizeof(state));
	steward->malformed = malformed;
	snprintf(status, sizeof(status), "STATUS=%s; %" PRIu64 " malformed messages", state,
	         malformed);
	systemd_notify(status);
	return false;
}

void steward_stir(struct link *link, bool outage)
{
	pthread_mutex_lock(&link->lock);
	if (outage) {
		link->outages++;
		link->joined = false;
	}
	link->round_due = 0;
	pthread_cond_signal(&link->stirred);
	pthread_mutex_unlock(&link->lock);
}

static void line_replace(struct link *link, struct line new)
{
	pthread_mutex_lock(&link->line_lock);

	struct line old = link->line;

	link->joined = false;
	link->line = new;
	pthread_mutex_unlock(&link->line_lock);
	natsConnection_Close(old.connection);
	natsSubscription_Destroy(old.pieces);
	natsSubscription_Destroy(old.to_here);
	natsSubscription_Destroy(old.to_all);
	jsCtx_Destroy(old.jetstream);
	natsConnection_Destroy(old.connection);
}

/* nats.c can retry a first connection too, but then keeps the cause of failure to itself. */
static bool steward_connect(struct steward *steward)
{
	struct link *link = steward->link;
	struct line line = { 0 };

	if (link->line.connection && !natsConnection_IsClosed(link->line.connection))
		return true;

	natsStatus status = natsConnection_Connect(&line.connection, link->options);

	if (status == NATS_OK)
		status = carrier_open(link, &line);
	if (status != NATS_OK)
		steward_report(steward, "waiting for NATS at %s%s: %s", link->settings.servers[0],
		               link->settings.server_count > 1 ? " or the others" : "",
		               dial_error(status));
	line_replace(link, line);
	if (status != NATS_OK)
		line_replace(link, (struct line){ 0 });
	return status == NATS_OK;
}

static bool steward_check_server(struct steward *steward)
{
	natsConnection *connection = steward->link->line.connection;
	bool connected = natsConnection_Status(connection) == NATS_CONN_STATUS_CONNECTED;
	natsStatus status = connected ? natsConnection_FlushTimeout(connection, DIAL_WAIT_MS)
	                              : NATS_CONNECTION_DISCONNECTED;

	if (status == NATS_TIMEOUT)
		return steward_report(steward,
		                      "the NATS server has not answered for %d ms; waiting",
		                      DIAL_WAIT_MS);
	if (status != NATS_OK)
		return steward_report(steward, "lost the NATS server; reconnecting");
	if (natsConnection_GetMaxPayload(connection) < DGRAM_PIECE_MAX)
		return steward_report(steward, "the NATS server's max_payload must be at least %d",
		                      DGRAM_PIECE_MAX);
	return true;
}

/*
 * A link that holds the site answers with an echo, on the subject for signals. A claim is a request
 * only so that the server says at once if nobody is listening.
 */
static bool site_claim(struct link *link)
{
	struct subject subject =
		subject_make(link->prefix, CHANNEL_SIGNAL, link->tie.site, link->tie.site);
	uint8_t bytes[SIGNAL_SIZE];
	natsMsg *reply = NULL;

	pthread_mutex_lock(&link->lock);

	struct signal claim = presence_signal(&link->presence, SIGNAL_CLAIM, clock_now());

	pthread_mutex_unlock(&link->lock);
	signal_encode(bytes, &claim);

	natsStatus status = natsConnection_Request(&reply, link->line.connection, subject.text,
	                                           bytes, sizeof(bytes), CLAIM_WAIT_MS);

	natsMsg_Destroy(reply);
	pthread_mutex_lock(&link->lock);

	bool refused = link->presence.refused;

	pthread_mutex_unlock(&link->lock);
	return !refused &&
	       (status == NATS_NO_RESPONDERS || status == NATS_TIMEOUT || status == NATS_OK);
}

static bool steward_join(struct steward *steward, unsigned outages)
{
	struct link *link = steward->link;

	carrier_acknowledge(link, link->line.connection);
	if (link->joined && mailbox_is_open(&link->mailbox, link->line.jetstream))
		return true;
	if (!site_claim(link))
		return false;

	const char *trouble = mailbox_open(&link->mailbox, link->line.jetstream);

	if (trouble)
		return steward_report(steward, "cannot open the stream %s: %s",
		                      link->mailbox.stream, trouble);
	pthread_mutex_lock(&link->lock);
	link->joined = link->outages == outages &&
	               presence_hold(&link->presence, clock_now(), clock_read(CLOCK_REALTIME));
	pthread_mutex_unlock(&link->lock);
	return link->joined;
}

static bool steward_check_broker(struct steward *steward)
{
	if (dgram_conn_flush(steward->link->tie.conn, DGRAM_CONFIRM, DIAL_WAIT_MS) == 0)
		return true;
	return steward_report(steward, "waiting for the broker at %s",
	                      steward->link->service.socket);
}

static bool steward_beat(struct steward *steward)
{
	struct link *link = steward->link;
	struct subject subject =
		subject_make(link->prefix, CHANNEL_SIGNAL, EVERY_SITE, link->tie.site);
	char url[256] = "";
	uint8_t bytes[SIGNAL_SIZE];

	pthread_mutex_lock(&link->lock);

	bool holding = presence_hold(&link->presence, clock_now(), clock_read(CLOCK_REALTIME));
	struct signal beat = presence_signal(&link->presence, SIGNAL_BEAT, clock_now());

	pthread_mutex_unlock(&link->lock);
	signal_encode(bytes, &beat);
	if (!holding || natsConnection_Publish(link->line.connection, subject.text, bytes,
	                                       sizeof(bytes)) != NATS_OK)
		return false;
	natsConnection_GetConnectedUrl(link->line.connection, url, sizeof(url));
	steward_report(steward, "site %" PRIu32 " has joined through %s", link->tie.site, url);
	return true;
}

/* Entered and left with the lock held, as is the next. */
static void steward_go_round(struct steward *steward)
{
	struct link *link = steward->link;
	unsigned outages = link->outages;

	link->round_due = NEVER;
	pthread_mutex_unlock(&link->lock);

	bool well = steward_connect(steward) && steward_check_server(steward) &&
	            steward_join(steward, outages) && steward_check_broker(steward) &&
	            steward_beat(steward);

	if (well)
		mailbox_replicate(&link->mailbox, link->line.jetstream);
	pthread_mutex_lock(&link->lock);
	if (link->round_due == NEVER)
		link->round_due = deadline_after(well ? BEAT_MS : DIAL_PAUSE_MS);
}

static void steward_pass_news(struct link *link)
{
	struct timespec due = timespec_of(link->round_due);
	uint32_t round_trip;
	uint32_t site = presence_take_news(&link->presence, &round_trip);

	if (site == 0) {
		pthread_cond_timedwait(&link->stirred, &link->lock, &due);
		return;
	}
	pthread_mutex_unlock(&link->lock);
	/* If this fails the broker is away, which the next round reports. */
	dgram_link_heard(link->tie.conn, site, round_trip, 0);
	pthread_mutex_lock(&link->lock);
}

static void on_outage(natsConnection *connection, void *link)
{
	(void)connection;
	steward_stir(link, true);
}

void *steward_run(void *context)
{
	struct steward steward = { .link = context };
	struct link *link = context;

	natsOptions_SetDisconnectedCB(link->options, on_outage, link);
	natsOptions_SetReconnectedCB(link->options, on_outage, link);
	natsOptions_SetErrorHandler(link->options, carrier_on_error, link);
	pthread_mutex_lock(&link->lock);
	while (!link->stopping && !link->presence.refused) {
		if (clock_now() >= link->round_due)
			steward_go_round(&steward);
		else
			steward_pass_news(link);
	}
	link->stopping = true;
	pthread_mutex_unlock(&link->lock);
	carrier_acknowledge(link, link->joined ? link->line.connection : NULL);
	line_replace(link, (struct line){ 0 });
	return NULL;
}
