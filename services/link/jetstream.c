#include "services/link/jetstream.h"

#include <dgram/link.h>
#include <inttypes.h>
#include <string.h>

#include "services/link/nats_conn.h"
#include "services/link/nats_options.h"
#include "util/program/log.h"

#define CONSUMER "link"
#define UNDERREPLICATED "dgram-link adds replicas to this stream when it can" /* a description */
#define IMPOSSIBLE_BYTES (INT64_C(1) << 56)
#define NANOSECONDS(seconds) ((seconds)*INT64_C(1000000000))

void jetstream_init(struct jetstream *jetstream, const char *prefix, uint32_t site,
                    uint64_t instance)
{
	snprintf(jetstream->name, SUBJECT_SIZE, "%s-%" PRIu32, prefix, site);
	snprintf(jetstream->delivery.text, SUBJECT_SIZE, "%s.deliver.%" PRIu32 ".%016" PRIx64,
	         prefix, site, instance);
	jetstream->pieces = subject_pattern(prefix, CHANNEL_PIECE, site);
}

/*
 * The kinds of JetStream stream to ask for, best first. A cluster takes minutes to give up on one
 * whose only server has died, so replicas come first. They can be added later but the storage type
 * cannot change, so the next choice in a cluster is on disk too.
 */
static const struct layout {
	int replicas;
	jsStorageType storage;
	bool for_cluster; /* skipped once the server is known to be alone */
	const char *description;
} layouts[] = {
	{ JETSTREAM_REPLICAS, js_FileStorage, .for_cluster = true },
	{ 1, js_FileStorage, .for_cluster = true, .description = UNDERREPLICATED },
	{ 1, js_MemoryStorage, .for_cluster = false },
	{ JETSTREAM_REPLICAS, js_MemoryStorage, .for_cluster = true },
	{ 1, js_FileStorage, .for_cluster = false },
};

/*
 * Whether the account limits the size of each JetStream stream. Updating one that does not exist
 * changes nothing, and unlike asking for the account's limits it needs no further permission.
 */
static bool account_limits_each_stream(jsCtx *js, jsStreamConfig config)
{
	jsErrCode code = 0;

	config.MaxBytes = IMPOSSIBLE_BYTES;
	js_UpdateStream(NULL, js, &config, NULL, &code);
	return code == JSStreamMaxStreamBytesExceededErr;
}

static natsStatus jetstream_add(jsStreamInfo **info, const struct jetstream *jetstream, jsCtx *js,
                                const struct layout *layout, int64_t mebibytes, jsErrCode *code)
{
	const char *subjects[] = { jetstream->pieces.text };
	jsStreamConfig config;

	jsStreamConfig_Init(&config);
	config.Name = jetstream->name;
	config.Description = layout->description;
	config.Subjects = subjects;
	config.SubjectsLen = ARRAY_SIZE(subjects);
	config.Replicas = layout->replicas;
	config.Storage = layout->storage;
	config.MaxBytes = mebibytes << 20;
	config.MaxAge = NANOSECONDS(JETSTREAM_AGE_SECONDS);
	/* The server counts all streams together against that limit, so keep no delivered piece. */
	if (account_limits_each_stream(js, config))
		config.Retention = js_InterestPolicy;
	*code = 0;
	return js_AddStream(info, js, &config, NULL, code);
}

/* Whether a smaller size or another layout may be allowed. Limits can differ by replica count. */
static bool is_over_limit(jsErrCode code)
{
	return code == JSClusterNoPeersErr || code == JSInsufficientResourcesErr ||
	       code == JSMemoryResourcesExceededErr || code == JSStorageResourcesExceededErr ||
	       code == JSAccountResourcesExceededErr || code == JSStreamMaxStreamBytesExceededErr ||
	       code == JSStreamLimitsErr || code == JSMaximumStreamsLimitErr ||
	       code == JSNoLimitsErr;
}

static natsStatus jetstream_make(jsStreamInfo **info, const struct jetstream *jetstream, jsCtx *js,
                                 jsErrCode *code)
{
	natsStatus status = NATS_ERR;
	bool alone = false;

	for (const struct layout *next = layouts; next < layouts + ARRAY_SIZE(layouts); next++) {
		if (alone && next->for_cluster)
			continue;
		status = jetstream_add(info, jetstream, js, next, JETSTREAM_MEBIBYTES, code);
		if (is_over_limit(*code))
			status = jetstream_add(info, jetstream, js, next, JETSTREAM_LEAST_MEBIBYTES,
			                       code);
		if (*code == JSStreamReplicasNotSupportedErr)
			alone = true;
		else if (!is_over_limit(*code))
			break;
	}
	return status;
}

/* A lone server checks its limits first, so it may have taken a layout for a cluster. */
static bool is_underreplicated(const jsStreamInfo *info)
{
	return info->Cluster && info->Cluster->Name && info->Config->Description &&
	       strcmp(info->Config->Description, UNDERREPLICATED) == 0;
}

static natsStatus jetstream_provide(struct jetstream *jetstream, jsCtx *js, jsErrCode *code)
{
	jsStreamInfo *info = NULL;
	natsStatus status = js_GetStreamInfo(&info, js, jetstream->name, NULL, code);

	if (*code == JSStreamNotFoundErr)
		status = jetstream_make(&info, jetstream, js, code);
	if (status != NATS_OK)
		return status;
	if (info->Config->MaxMsgSize > 0 && info->Config->MaxMsgSize < DGRAM_PIECE_MAX)
		log_limited(
			&jetstream->warnings,
			"traffic will stop at a large piece: the stream %s needs a max_msg_size of "
			"at least %d",
			jetstream->name, DGRAM_PIECE_MAX);
	jetstream->ack_each = info->Config->Retention == js_WorkQueuePolicy;
	jsStreamInfo_Destroy(info);
	return NATS_OK;
}

/* Returns whether the update succeeded. The rest of the configuration is kept. */
static bool replicas_add(const jsStreamInfo *info, jsCtx *js)
{
	jsStreamConfig config = *info->Config;

	config.Description = NULL;
	config.Replicas = MAX(config.Replicas, JETSTREAM_REPLICAS);
	return js_UpdateStream(NULL, js, &config, NULL, NULL) == NATS_OK;
}

void jetstream_replicate(struct jetstream *jetstream, jsCtx *js)
{
	jsStreamInfo *info = NULL;

	if (jetstream->replicas == REPLICAS_ENOUGH ||
	    js_GetStreamInfo(&info, js, jetstream->name, NULL, NULL) != NATS_OK)
		return;
	if (!is_underreplicated(info)) {
		jetstream->replicas = REPLICAS_ENOUGH;
	} else if (replicas_add(info, js)) {
		log_line("the stream %s has its replicas now", jetstream->name);
		jetstream->replicas = REPLICAS_ENOUGH;
	} else if (jetstream->replicas == REPLICAS_UNKNOWN) {
		log_line("the stream %s has one copy, until the cluster has %d servers with room",
		         jetstream->name, JETSTREAM_REPLICAS);
		jetstream->replicas = REPLICAS_TOO_FEW;
	}
	jsStreamInfo_Destroy(info);
}

/*
 * Every consumer has the same name, so a new consumer may get an acknowledgement that was meant for
 * its predecessor. The server then ignores the real acknowledgements, and soon stops delivering.
 */
static bool consumer_has_stale_ack(const jsConsumerInfo *info)
{
	return info->AckFloor.Consumer > info->Delivered.Consumer ||
	       info->AckFloor.Stream + (uint64_t)info->NumAckPending > info->Delivered.Stream;
}

/* Starts at the JetStream sequence number `start`, or with 0 at the next piece to come. */
static natsStatus consumer_add(struct jetstream *jetstream, jsCtx *js, uint64_t start,
                               jsErrCode *code)
{
	jsConsumerInfo *info = NULL;
	jsConsumerConfig config;

	jsConsumerConfig_Init(&config);
	config.Durable = CONSUMER;
	config.DeliverSubject = jetstream->delivery.text;
	config.AckWait = NANOSECONDS(JETSTREAM_REDELIVER_SECONDS);
	config.MaxAckPending = JETSTREAM_UNACKNOWLEDGED;
	if (jetstream->ack_each) {
		/* A work queue allows nothing else, and holds only what is not acknowledged. */
		config.AckPolicy = js_AckExplicit;
		config.DeliverPolicy = js_DeliverAll;
	} else {
		config.AckPolicy = js_AckAll;
		config.DeliverPolicy = start ? js_DeliverByStartSequence : js_DeliverNew;
		config.OptStartSeq = start;
	}

	natsStatus status = js_AddConsumer(&info, js, jetstream->name, &config, NULL, code);

	if (*code == JSConsumerMaxPendingAckExcessErr) {
		config.MaxAckPending = 0; /* the server chooses, within its limit */
		status = js_AddConsumer(&info, js, jetstream->name, &config, NULL, code);
	}
	if (status == NATS_OK)
		jetstream->batch_size =
			MIN((size_t)info->Config->MaxAckPending, (size_t)JETSTREAM_UNACKNOWLEDGED) /
			JETSTREAM_ACK_BATCHES;
	jsConsumerInfo_Destroy(info);
	return status;
}

/* Replaces the consumer: the old one would deliver new pieces before those it had in flight. */
static natsStatus consumer_renew(struct jetstream *jetstream, jsCtx *js, jsErrCode *code)
{
	jsConsumerInfo *old = NULL;
	uint64_t start = 0;
	natsStatus status = js_GetConsumerInfo(&old, js, jetstream->name, CONSUMER, NULL, code);

	if (status == NATS_OK) {
		uint64_t done = MIN(old->AckFloor.Stream, old->Delivered.Stream);

		start = MAX(done + 1, old->Config->OptStartSeq);
		jsConsumerInfo_Destroy(old);
	}
	/* A consumer whose server died may never elect a leader, so delete it on a timeout too. */
	if (status == NATS_OK || status == NATS_TIMEOUT)
		status = js_DeleteConsumer(js, jetstream->name, CONSUMER, NULL, code);
	if (status != NATS_OK && status != NATS_NOT_FOUND)
		return status;
	return consumer_add(jetstream, js, start, code);
}

const char *jetstream_open(struct jetstream *jetstream, jsCtx *js)
{
	jsErrCode code = 0;
	natsStatus status = jetstream_provide(jetstream, js, &code);

	jetstream->replicas = REPLICAS_UNKNOWN;
	if (status == NATS_OK)
		status = consumer_renew(jetstream, js, &code);
	if (status == NATS_OK)
		return NULL;
	if (code == JSNotEnabledForAccountErr)
		return "this account has no JetStream; enable it in the server's configuration";
	if (code == JSNotEnabledErr || status == NATS_NO_RESPONDERS)
		return "the server has no JetStream; start nats-server with --jetstream";
	return nats_conn_error(status);
}

bool jetstream_is_open(const struct jetstream *jetstream, jsCtx *js)
{
	jsConsumerInfo *info = NULL;
	bool open =
		js_GetConsumerInfo(&info, js, jetstream->name, CONSUMER, NULL, NULL) == NATS_OK &&
		info->Config->DeliverSubject &&
		strcmp(info->Config->DeliverSubject, jetstream->delivery.text) == 0;

	if (open && consumer_has_stale_ack(info)) {
		log_line("JetStream took a stale acknowledgement, so the consumer is made again");
		open = false;
	}
	jsConsumerInfo_Destroy(info);
	return open;
}
