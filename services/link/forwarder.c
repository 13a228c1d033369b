#include "services/link/forwarder.h"

#include <dgram/link.h>
#include <inttypes.h>
#include <string.h>
#include <sys/eventfd.h>

#include "services/link/supervisor.h"
#include "util/clock.h"

#define PENDING_SIGNAL_BYTES (1 << 20)
#define PENDING_MESSAGES 4096 /* per subscription; nats.c drops messages beyond this */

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
 * Resending a piece that JetStream missed would break the order, and the brokers repeat it anyway.
 * So JetStream's acknowledgement serves only to log trouble, and is asked for once a beat.
 */
static natsStatus piece_publish(struct link *link, uint32_t site, const char *piece, int size)
{
	struct subject subject = subject_make(link->prefix, CHANNEL_PIECE, site, link->broker.site);
	jsPubOptions options = { .MaxWait = NATS_WAIT_MS };

	if (clock_now() < link->publish_ack_due[site])
		return natsConnection_Publish(link->nats.connection, subject.text, piece, size);
	link->publish_ack_due[site] = deadline_after(BEAT_MS);
	return js_PublishAsync(link->nats.js, subject.text, piece, size, &options);
}

void forwarder_send_pieces(struct link *link)
{
	static char piece[DGRAM_PIECE_MAX];
	uint32_t site;
	ssize_t size;

	pthread_mutex_lock(&link->nats_lock);
	for (int count = 0; count < SERVICE_BURST; count++) {
		size = dgram_link_take(link->broker.conn, &site, piece, 0);
		if (size < 0)
			break;
		if (!link->joined) {
			link->dropped++;
		} else if (piece_publish(link, site, piece, (int)size) == NATS_OK) {
			link->sent++;
		} else {
			link->dropped++;
			supervisor_wake(link, true);
		}
	}
	pthread_mutex_unlock(&link->nats_lock);
}

static void on_publish_error(jsCtx *js, jsPubAckErr *failure, void *context)
{
	struct link *link = context;

	(void)js;
	pthread_mutex_lock(&link->lock);
	if (link->joined)
		log_limited(&link->errors, "JetStream did not take a piece on %s: %s",
		            natsMsg_GetSubject(failure->Msg),
		            failure->ErrText ? failure->ErrText : natsStatus_GetText(failure->Err));
	pthread_mutex_unlock(&link->lock);
}

static void piece_acknowledge(natsConnection *connection, const natsMsg *piece)
{
	const char *reply = natsMsg_GetReply(piece);

	if (reply && strncmp(reply, JETSTREAM_ACK_PREFIX, strlen(JETSTREAM_ACK_PREFIX)) == 0)
		natsConnection_PublishString(connection, reply, "+ACK");
}

void forwarder_acknowledge(struct link *link, natsConnection *connection)
{
	pthread_mutex_lock(&link->lock);

	struct ack_batch batch = link->unacked;

	link->unacked.count = link->unacked.bytes = 0;
	pthread_mutex_unlock(&link->lock);
	for (size_t i = 0; i < batch.count; i++) {
		if (connection && (link->jetstream.ack_each || i == batch.count - 1))
			piece_acknowledge(connection, batch.pieces[i]);
		natsMsg_Destroy(batch.pieces[i]);
	}
}

/*
 * Takes ownership of `message`, and returns whether the batch is due. A piece that finds no room,
 * because the thread of a lost connection filled the batch, is delivered again at worst.
 */
static bool ack_batch_add(struct link *link, natsMsg *message)
{
	struct ack_batch *batch = &link->unacked;

	pthread_mutex_lock(&link->lock);

	bool room = !link->stopping && batch->count < ARRAY_SIZE(batch->pieces);

	if (room) {
		batch->pieces[batch->count++] = message;
		batch->bytes += (size_t)natsMsg_GetDataLength(message);
	}

	bool due = batch->count >= link->jetstream.batch_size || batch->bytes >= DGRAM_LINK_WINDOW;

	pthread_mutex_unlock(&link->lock);
	if (!room)
		natsMsg_Destroy(message);
	return due;
}

static void on_piece(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                     void *context)
{
	struct link *link = context;

	(void)subscription;
	if (broker_conn_put(&link->broker, subject_source(natsMsg_GetSubject(message)),
	                    natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)) < 0)
		malformed_count(link, message);
	else
		link->received++;
	if (ack_batch_add(link, message))
		forwarder_acknowledge(link, connection);
}

static struct reaction signal_hear(struct link *link, const natsMsg *message)
{
	pthread_mutex_lock(&link->lock);

	struct reaction reaction = presence_hear(
		&link->presence, natsMsg_GetSubject(message), natsMsg_GetData(message),
		(size_t)natsMsg_GetDataLength(message), clock_now());

	if (reaction.measured)
		pthread_cond_signal(&link->wakeup);
	if (link->presence.refused) {
		link->joined = false;
		eventfd_write(event_get_fd(link->refusal), 1);
	} else if (reaction.rival) {
		log_limited(&link->rivals, "another link claims to be site %" PRIu32 " too",
		            link->broker.site);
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
	                     subject_source(natsMsg_GetSubject(message)), link->broker.site);
	uint8_t bytes[SIGNAL_SIZE];

	(void)subscription;
	if (reaction.malformed)
		malformed_count(link, message);
	for (size_t i = 0; i < reaction.count; i++) {
		link_signal_encode(bytes, &reaction.answers[i]);
		natsConnection_Publish(connection, back.text, bytes, sizeof(bytes));
	}
	natsMsg_Destroy(message);
}

void forwarder_on_error(natsConnection *connection, natsSubscription *subscription,
                        natsStatus status, void *context)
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
	int bytes = handler == on_piece ? JETSTREAM_MEBIBYTES << 20 : PENDING_SIGNAL_BYTES;
	natsStatus status =
		natsConnection_Subscribe(subscription, connection, subject.text, handler, link);

	return status == NATS_OK
	               ? natsSubscription_SetPendingLimits(*subscription, PENDING_MESSAGES, bytes)
	               : status;
}

natsStatus forwarder_open(struct link *link, struct nats_conn *nats)
{
	struct subject to_all = subject_pattern(link->prefix, CHANNEL_SIGNAL, EVERY_SITE);
	struct subject to_here = subject_pattern(link->prefix, CHANNEL_SIGNAL, link->broker.site);
	jsOptions options;

	jsOptions_Init(&options);
	options.Wait = NATS_WAIT_MS;
	options.PublishAsync.ErrHandler = on_publish_error;
	options.PublishAsync.ErrHandlerClosure = link;

	natsStatus status = natsConnection_JetStream(&nats->js, nats->connection, &options);

	if (status == NATS_OK)
		status = subscribe(link, &nats->to_all, nats->connection, to_all, on_signal);
	if (status == NATS_OK)
		status = subscribe(link, &nats->to_here, nats->connection, to_here, on_signal);
	if (status == NATS_OK)
		status = subscribe(link, &nats->pieces, nats->connection, link->jetstream.delivery,
		                   on_piece);
	return status;
}
