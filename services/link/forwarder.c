/* The traffic: pieces in both directions, and the signals that arrive. */
#include <dgram/link.h>
#include <inttypes.h>
#include <string.h>
#include <sys/eventfd.h>

#include "services/link/link.h"
#include "util/clock.h"

#define ACKNOWLEDGE_PREFIX "$JS.ACK."
#define PENDING_SIGNAL_BYTES (1 << 20)
#define PENDING_MESSAGES 4096 /* in each subscription; nats.c drops what is beyond its limits */

static void malformed_count(struct link *link, const natsMsg *message)
{
	uint64_t count = ++link->malformed;

	pthread_mutex_lock(&link->lock);
	log_limited(&link->bad_messages,
	            "dropped a malformed message of %d bytes on %s (%" PRIu64 " so far)",
	            natsMsg_GetDataLength(message), natsMsg_GetSubject(message), count);
	pthread_mutex_unlock(&link->lock);
}

/*
 * A piece that JetStream missed cannot be sent again from here without breaking the order, and the
 * brokers go back for it anyway. So receipts serve only to report trouble, and one a beat will do.
 */
static natsStatus piece_publish(struct link *link, uint32_t site, const char *piece, int size)
{
	struct subject subject = subject_make(link->prefix, CHANNEL_PIECE, site, link->tie.site);
	jsPubOptions options = { .MaxWait = DIAL_WAIT_MS };

	if (clock_now() < link->receipt_due[site])
		return natsConnection_Publish(link->line.connection, subject.text, piece, size);
	link->receipt_due[site] = deadline_after(BEAT_MS);
	return js_PublishAsync(link->line.jetstream, subject.text, piece, size, &options);
}

void carrier_send_pieces(struct link *link)
{
	static char piece[DGRAM_PIECE_MAX];
	uint32_t site;
	ssize_t size;

	pthread_mutex_lock(&link->line_lock);
	for (int count = 0; count < SERVICE_BURST; count++) {
		size = dgram_link_take(link->tie.conn, &site, piece, 0);
		if (size < 0)
			break;
		if (!link->joined) {
			link->dropped++;
		} else if (piece_publish(link, site, piece, (int)size) == NATS_OK) {
			link->sent++;
		} else {
			link->dropped++;
			steward_stir(link, true);
		}
	}
	pthread_mutex_unlock(&link->line_lock);
}

static void on_bad_receipt(jsCtx *jetstream, jsPubAckErr *failure, void *context)
{
	struct link *link = context;

	(void)jetstream;
	pthread_mutex_lock(&link->lock);
	if (link->joined)
		log_limited(&link->errors, "JetStream did not take a piece on %s: %s",
		            natsMsg_GetSubject(failure->Msg),
		            failure->ErrText ? failure->ErrText : natsStatus_GetText(failure->Err));
	pthread_mutex_unlock(&link->lock);
}

/* Without a connection it only frees them. */
void carrier_acknowledge(struct link *link, natsConnection *connection)
{
	pthread_mutex_lock(&link->lock);

	struct debt debt = link->debt;

	link->debt.count = link->debt.bytes = 0;
	pthread_mutex_unlock(&link->lock);

	const char *reply = debt.count > 0 ? natsMsg_GetReply(debt.pieces[debt.count - 1]) : NULL;

	if (connection && reply &&
	    strncmp(reply, ACKNOWLEDGE_PREFIX, strlen(ACKNOWLEDGE_PREFIX)) == 0)
		natsConnection_PublishString(connection, reply, "+ACK");
	for (size_t i = 0; i < debt.count; i++)
		natsMsg_Destroy(debt.pieces[i]);
}

/* Takes over the message, unless the debt is too great or will never be settled. */
static bool debt_add(struct link *link, natsMsg *message)
{
	struct debt *debt = &link->debt;

	pthread_mutex_lock(&link->lock);

	bool room = !link->stopping && debt->count < ARRAY_SIZE(debt->pieces) &&
	            debt->bytes < DGRAM_LINK_WINDOW;

	if (room) {
		debt->pieces[debt->count++] = message;
		debt->bytes += (size_t)natsMsg_GetDataLength(message);
	}
	pthread_mutex_unlock(&link->lock);
	return room;
}

static void on_piece(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                     void *context)
{
	struct link *link = context;

	(void)subscription;
	if (tie_put(&link->tie, subject_source(natsMsg_GetSubject(message)),
	            natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)) < 0)
		malformed_count(link, message);
	else
		link->received++;
	if (debt_add(link, message))
		return;
	carrier_acknowledge(link, connection);
	if (!debt_add(link, message))
		natsMsg_Destroy(message);
}

static struct reaction signal_hear(struct link *link, const natsMsg *message)
{
	pthread_mutex_lock(&link->lock);

	struct reaction reaction = presence_hear(
		&link->presence, natsMsg_GetSubject(message), natsMsg_GetData(message),
		(size_t)natsMsg_GetDataLength(message), clock_now());

	if (reaction.news)
		pthread_cond_signal(&link->stirred);
	if (link->presence.refused) {
		link->joined = false;
		eventfd_write(event_get_fd(link->refusal), 1);
	} else if (reaction.rival) {
		log_limited(&link->rivals, "another link claims to be site %" PRIu32 " too",
		            link->tie.site);
	}
	pthread_mutex_unlock(&link->lock);
	return reaction;
}

static void on_signal(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                      void *context)
{
	struct link *link = context;
	struct reaction reaction = signal_hear(link, message);
	struct subject back =
		subject_make(link->prefix, CHANNEL_SIGNAL,
	                     subject_source(natsMsg_GetSubject(message)), link->tie.site);
	uint8_t bytes[SIGNAL_SIZE];

	(void)subscription;
	if (reaction.malformed)
		malformed_count(link, message);
	for (size_t i = 0; i < reaction.count; i++) {
		signal_encode(bytes, &reaction.answers[i]);
		natsConnection_Publish(connection, back.text, bytes, sizeof(bytes));
	}
	natsMsg_Destroy(message);
}

void carrier_on_error(natsConnection *connection, natsSubscription *subscription, natsStatus status,
                      void *context)
{
	struct link *link = context;
	const char *cause = natsStatus_GetText(status);

	(void)connection, (void)subscription;
	if (status == NATS_NOT_PERMITTED)
		cause = "this user may not use a subject; dgram-sites(7) lists those that it needs";
	else if (status == NATS_SLOW_CONSUMER)
		cause = "messages come faster than the broker takes them, and some must come again";
	pthread_mutex_lock(&link->lock);
	log_limited(&link->errors, "NATS: %s", cause);
	pthread_mutex_unlock(&link->lock);
}

static natsStatus subscribe(struct link *link, natsSubscription **subscription,
                            natsConnection *connection, struct subject subject,
                            natsMsgHandler handler)
{
	int bytes = handler == on_piece ? MAILBOX_MEBIBYTES << 20 : PENDING_SIGNAL_BYTES;
	natsStatus status =
		natsConnection_Subscribe(subscription, connection, subject.text, handler, link);

	return status == NATS_OK
	               ? natsSubscription_SetPendingLimits(*subscription, PENDING_MESSAGES, bytes)
	               : status;
}

natsStatus carrier_open(struct link *link, struct line *line)
{
	struct subject to_all = subject_pattern(link->prefix, CHANNEL_SIGNAL, EVERY_SITE);
	struct subject to_here = subject_pattern(link->prefix, CHANNEL_SIGNAL, link->tie.site);
	jsOptions options;

	jsOptions_Init(&options);
	options.Wait = DIAL_WAIT_MS;
	options.PublishAsync.ErrHandler = on_bad_receipt;
	options.PublishAsync.ErrHandlerClosure = link;

	natsStatus status = natsConnection_JetStream(&line->jetstream, line->connection, &options);

	if (status == NATS_OK)
		status = subscribe(link, &line->to_all, line->connection, to_all, on_signal);
	if (status == NATS_OK)
		status = subscribe(link, &line->to_here, line->connection, to_here, on_signal);
	if (status == NATS_OK)
		status = subscribe(link, &line->pieces, line->connection, link->mailbox.delivery,
		                   on_piece);
	return status;
}
