#include "services/link/mailbox.h"

#include <inttypes.h>
#include <string.h>

#include "services/link/dial.h"

#define CONSUMER "link"
#define NANOSECONDS(seconds) ((seconds)*INT64_C(1000000000))

void mailbox_init(struct mailbox *mailbox, const char *prefix, uint32_t site, uint64_t instance)
{
	snprintf(mailbox->stream, SUBJECT_SIZE, "%s-%" PRIu32, prefix, site);
	snprintf(mailbox->delivery.text, SUBJECT_SIZE, "%s.deliver.%" PRIu32 ".%016" PRIx64, prefix,
	         site, instance);
	mailbox->pieces = subject_pattern(prefix, CHANNEL_PIECE, site);
}

static natsStatus stream_add(const struct mailbox *mailbox, jsCtx *jetstream, int replicas,
                             jsErrCode *code)
{
	const char *subjects[] = { mailbox->pieces.text };
	jsStreamConfig config;

	jsStreamConfig_Init(&config);
	config.Name = mailbox->stream;
	config.Subjects = subjects;
	config.SubjectsLen = ARRAY_SIZE(subjects);
	config.Replicas = replicas;
	config.Storage = replicas > 1 ? js_FileStorage : js_MemoryStorage;
	config.MaxBytes = (int64_t)MAILBOX_MEBIBYTES << 20;
	config.MaxAge = NANOSECONDS(MAILBOX_AGE_SECONDS);
	*code = 0;
	return js_AddStream(NULL, jetstream, &config, NULL, code);
}

/* A cluster takes minutes to give up on a stream whose only server has died, so it gets copies. */
static natsStatus stream_provide(const struct mailbox *mailbox, jsCtx *jetstream, jsErrCode *code)
{
	jsStreamInfo *info = NULL;
	natsStatus status = js_GetStreamInfo(&info, jetstream, mailbox->stream, NULL, code);

	jsStreamInfo_Destroy(info);
	if (*code == JSStreamNotFoundErr)
		status = stream_add(mailbox, jetstream, MAILBOX_REPLICAS, code);
	if (*code == JSStreamReplicasNotSupportedErr || *code == JSClusterNoPeersErr ||
	    *code == JSInsufficientResourcesErr)
		status = stream_add(mailbox, jetstream, 1, code);
	return status;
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
		config.DeliverPolicy = js_DeliverByStartSequence;
		config.OptStartSeq = LARGER(old->AckFloor.Stream + 1, old->Config->OptStartSeq);
		jsConsumerInfo_Destroy(old);
		status = js_DeleteConsumer(jetstream, mailbox->stream, CONSUMER, NULL, code);
	}
	if (status != NATS_OK && status != NATS_NOT_FOUND)
		return status;
	return js_AddConsumer(NULL, jetstream, mailbox->stream, &config, NULL, code);
}

const char *mailbox_open(const struct mailbox *mailbox, jsCtx *jetstream)
{
	jsErrCode code = 0;
	natsStatus status = stream_provide(mailbox, jetstream, &code);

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

	jsConsumerInfo_Destroy(info);
	return open;
}
