#include "services/link/jetstream.h"

#include <inttypes.h>
#include <string.h>

#include "services/link/nats_options.h"
#include "util/program/log.h"

#define CONSUMER "link"
#define STOPGAP "dgram-link adds replicas to this stream when it can" /* as its description */
#define NANOSECONDS(seconds) ((seconds)*INT64_C(1000000000))

void mailbox_init(struct mailbox *mailbox, const char *prefix, uint32_t site, uint64_t instance)
{
	snprintf(mailbox->stream, SUBJECT_SIZE, "%s-%" PRIu32, prefix, site);
	snprintf(mailbox->delivery.text, SUBJECT_SIZE, "%s.deliver.%" PRIu32 ".%016" PRIx64, prefix,
	         site, instance);
	mailbox->pieces = subject_pattern(prefix, CHANNEL_PIECE, site);
}

static natsStatus stream_add(const struct mailbox *mailbox, jsCtx *jetstream, int replicas,
                             jsStorageType storage, const char *description, jsErrCode *code)
{
	const char *subjects[] = { mailbox->pieces.text };
	jsStreamConfig config;

	jsStreamConfig_Init(&config);
	config.Name = mailbox->stream;
	config.Description = description;
	config.Subjects = subjects;
	config.SubjectsLen = ARRAY_SIZE(subjects);
	config.Replicas = replicas;
	config.Storage = storage;
	config.MaxBytes = (int64_t)MAILBOX_MEBIBYTES << 20;
	config.MaxAge = NANOSECONDS(MAILBOX_AGE_SECONDS);
	*code = 0;
	return js_AddStream(NULL, jetstream, &config, NULL, code);
}

static bool cluster_falls_short(jsErrCode code)
{
	return code == JSClusterNoPeersErr || code == JSInsufficientResourcesErr;
}

/*
 * A cluster takes minutes to give up on a stream whose only server has died, so it gets copies.
 * Replicas can be added later, but the kind of storage is for good, so a stopgap is on disk too.
 */
static natsStatus stream_make(const struct mailbox *mailbox, jsCtx *jetstream, jsErrCode *code)
{
	natsStatus status =
		stream_add(mailbox, jetstream, MAILBOX_REPLICAS, js_FileStorage, NULL, code);

	if (cluster_falls_short(*code))
		status = stream_add(mailbox, jetstream, 1, js_FileStorage, STOPGAP, code);
	if (cluster_falls_short(*code) || *code == JSStreamReplicasNotSupportedErr)
		status = stream_add(mailbox, jetstream, 1, js_MemoryStorage, NULL, code);
	return status;
}

static bool stream_is_stopgap(const jsStreamInfo *info)
{
	return info->Config->Description && strcmp(info->Config->Description, STOPGAP) == 0;
}

static natsStatus stream_provide(const struct mailbox *mailbox, jsCtx *jetstream, jsErrCode *code)
{
	jsStreamInfo *info = NULL;
	natsStatus status = js_GetStreamInfo(&info, jetstream, mailbox->stream, NULL, code);

	jsStreamInfo_Destroy(info);
	return *code == JSStreamNotFoundErr ? stream_make(mailbox, jetstream, code) : status;
}

/* Says whether the stream is no stopgap any more. All else in its configuration is kept. */
static bool stream_replicate(const jsStreamInfo *info, jsCtx *jetstream)
{
	jsStreamConfig config = *info->Config;

	config.Description = NULL;
	config.Replicas = MAX(config.Replicas, MAILBOX_REPLICAS);
	return js_UpdateStream(NULL, jetstream, &config, NULL, NULL) == NATS_OK;
}

void mailbox_replicate(struct mailbox *mailbox, jsCtx *jetstream)
{
	jsStreamInfo *info = NULL;

	if (mailbox->copies == COPIES_SETTLED ||
	    js_GetStreamInfo(&info, jetstream, mailbox->stream, NULL, NULL) != NATS_OK)
		return;
	if (!stream_is_stopgap(info)) {
		mailbox->copies = COPIES_SETTLED;
	} else if (stream_replicate(info, jetstream)) {
		log_line("the stream %s has its replicas now", mailbox->stream);
		mailbox->copies = COPIES_SETTLED;
	} else if (mailbox->copies == COPIES_UNKNOWN) {
		log_line("the stream %s has one copy, until the cluster has %d servers with room",
		         mailbox->stream, MAILBOX_REPLICAS);
		mailbox->copies = COPIES_WANTING;
	}
	jsStreamInfo_Destroy(info);
}

/*
 * Every consumer has the same name, so one may get an acknowledgement that was meant for the last.
 * The server believes it, ignores the true ones that follow, and soon delivers no more.
 */
static bool consumer_is_misled(const jsConsumerInfo *info)
{
	return info->AckFloor.Consumer > info->Delivered.Consumer ||
	       info->AckFloor.Stream + (uint64_t)info->NumAckPending > info->Delivered.Stream;
}

/* The old consumer would send new pieces first, and those that it had in flight much later. */
static natsStatus consumer_renew(const struct mailbox *mailbox, jsCtx *jetstream, jsErrCode *code)
{
	jsConsumerInfo *old = NULL;
	jsConsumerConfig config;

	jsConsumerConfig_Init(&config);
	config.Durable = CONSUMER;
	config.DeliverSubject = mailbox->delivery.text;
	config.DeliverPolicy = js_DeliverNew;
	config.AckPolicy = js_AckAll;
	config.AckWait = NANOSECONDS(MAILBOX_REDELIVER_SECONDS);
	config.MaxAckPending = MAILBOX_UNACKNOWLEDGED;

	natsStatus status =
		js_GetConsumerInfo(&old, jetstream, mailbox->stream, CONSUMER, NULL, code);

	if (status == NATS_OK) {
		uint64_t done = MIN(old->AckFloor.Stream, old->Delivered.Stream);

		config.DeliverPolicy = js_DeliverByStartSequence;
		config.OptStartSeq = MAX(done + 1, old->Config->OptStartSeq);
		jsConsumerInfo_Destroy(old);
	}
	/* One that has lost its server may never elect another, and so never answer. */
	if (status == NATS_OK || status == NATS_TIMEOUT)
		status = js_DeleteConsumer(jetstream, mailbox->stream, CONSUMER, NULL, code);
	if (status != NATS_OK && status != NATS_NOT_FOUND)
		return status;
	return js_AddConsumer(NULL, jetstream, mailbox->stream, &config, NULL, code);
}

const char *mailbox_open(struct mailbox *mailbox, jsCtx *jetstream)
{
	jsErrCode code = 0;
	natsStatus status = stream_provide(mailbox, jetstream, &code);

	mailbox->copies = COPIES_UNKNOWN;
	if (status == NATS_OK)
		status = consumer_renew(mailbox, jetstream, &code);
	if (status == NATS_OK)
		return NULL;
	if (code == JSNotEnabledForAccountErr)
		return "this account has no JetStream; enable it in the server's configuration";
	if (code == JSNotEnabledErr || status == NATS_NO_RESPONDERS)
		return "the server has no JetStream; start nats-server with --jetstream";
	return dial_error(status);
}

bool mailbox_is_open(const struct mailbox *mailbox, jsCtx *jetstream)
{
	jsConsumerInfo *info = NULL;
	bool open = js_GetConsumerInfo(&info, jetstream, mailbox->stream, CONSUMER, NULL, NULL) ==
	                    NATS_OK &&
	            info->Config->DeliverSubject &&
	            strcmp(info->Config->DeliverSubject, mailbox->delivery.text) == 0;

	if (open && consumer_is_misled(info)) {
		log_line("JetStream took a stale acknowledgement, so the consumer is made again");
		open = false;
	}
	jsConsumerInfo_Destroy(info);
	return open;
}
