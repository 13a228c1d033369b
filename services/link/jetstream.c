#include "services/link/jetstream.h"

#include <inttypes.h>
#include <string.h>

#include "services/link/nats_conn.h"
#include "services/link/nats_options.h"
#include "util/program/log.h"

#define CONSUMER "link"
#define UNDERREPLICATED "dgram-link adds replicas to this stream when it can" /* a description */
#define NANOSECONDS(seconds) ((seconds)*INT64_C(1000000000))

void jetstream_init(struct jetstream *jetstream, const char *prefix, uint32_t site,
                    uint64_t instance)
{
	snprintf(jetstream->name, SUBJECT_SIZE, "%s-%" PRIu32, prefix, site);
	snprintf(jetstream->delivery.text, SUBJECT_SIZE, "%s.deliver.%" PRIu32 ".%016" PRIx64,
	         prefix, site, instance);
	jetstream->pieces = subject_pattern(prefix, CHANNEL_PIECE, site);
}

static natsStatus jetstream_add(const struct jetstream *jetstream, jsCtx *js, int replicas,
                                jsStorageType storage, const char *description, jsErrCode *code)
{
	const char *subjects[] = { jetstream->pieces.text };
	jsStreamConfig config;

	jsStreamConfig_Init(&config);
	config.Name = jetstream->name;
	config.Description = description;
	config.Subjects = subjects;
	config.SubjectsLen = ARRAY_SIZE(subjects);
	config.Replicas = replicas;
	config.Storage = storage;
	config.MaxBytes = (int64_t)JETSTREAM_MEBIBYTES << 20;
	config.MaxAge = NANOSECONDS(JETSTREAM_AGE_SECONDS);
	*code = 0;
	return js_AddStream(NULL, js, &config, NULL, code);
}

static bool cluster_lacks_resources(jsErrCode code)
{
	return code == JSClusterNoPeersErr || code == JSInsufficientResourcesErr;
}

/*
 * A cluster takes minutes to give up on a JetStream stream whose only server has died, so ask for
 * replicas. They can be added later but the storage type cannot change, so the fallback with a
 * single replica is on disk too.
 */
static natsStatus jetstream_make(const struct jetstream *jetstream, jsCtx *js, jsErrCode *code)
{
	natsStatus status =
		jetstream_add(jetstream, js, JETSTREAM_REPLICAS, js_FileStorage, NULL, code);

	if (cluster_lacks_resources(*code))
		status = jetstream_add(jetstream, js, 1, js_FileStorage, UNDERREPLICATED, code);
	if (cluster_lacks_resources(*code) || *code == JSStreamReplicasNotSupportedErr)
		status = jetstream_add(jetstream, js, 1, js_MemoryStorage, NULL, code);
	return status;
}

static bool is_underreplicated(const jsStreamInfo *info)
{
	return info->Config->Description && strcmp(info->Config->Description, UNDERREPLICATED) == 0;
}

static natsStatus jetstream_provide(const struct jetstream *jetstream, jsCtx *js, jsErrCode *code)
{
	jsStreamInfo *info = NULL;
	natsStatus status = js_GetStreamInfo(&info, js, jetstream->name, NULL, code);

	jsStreamInfo_Destroy(info);
	return *code == JSStreamNotFoundErr ? jetstream_make(jetstream, js, code) : status;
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

/* Replaces the consumer: the old one would deliver new pieces before those it had in flight. */
static natsStatus consumer_renew(const struct jetstream *jetstream, jsCtx *js, jsErrCode *code)
{
	jsConsumerInfo *old = NULL;
	jsConsumerConfig config;

	jsConsumerConfig_Init(&config);
	config.Durable = CONSUMER;
	config.DeliverSubject = jetstream->delivery.text;
	config.DeliverPolicy = js_DeliverNew;
	config.AckPolicy = js_AckAll;
	config.AckWait = NANOSECONDS(JETSTREAM_REDELIVER_SECONDS);
	config.MaxAckPending = JETSTREAM_UNACKNOWLEDGED;

	natsStatus status = js_GetConsumerInfo(&old, js, jetstream->name, CONSUMER, NULL, code);

	if (status == NATS_OK) {
		uint64_t done = MIN(old->AckFloor.Stream, old->Delivered.Stream);

		config.DeliverPolicy = js_DeliverByStartSequence;
		config.OptStartSeq = MAX(done + 1, old->Config->OptStartSeq);
		jsConsumerInfo_Destroy(old);
	}
	/* A consumer whose server died may never elect a leader, so delete it on a timeout too. */
	if (status == NATS_OK || status == NATS_TIMEOUT)
		status = js_DeleteConsumer(js, jetstream->name, CONSUMER, NULL, code);
	if (status != NATS_OK && status != NATS_NOT_FOUND)
		return status;
	return js_AddConsumer(NULL, js, jetstream->name, &config, NULL, code);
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
