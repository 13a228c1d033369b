/* Publish and subscribe. Events come in as the datagrams of a port do, so no frame is ours. */
#include "libdgram/bus/topics/feature.h"

#include "libdgram/bus/topics/publish.h"
#include "libdgram/bus/topics/subscribe.h"

static void topics_finish(dgram_conn *conn)
{
	topic_names_free(conn);
	subscriptions_free(conn);
}

INTERNAL const struct feature topics_feature = {
	.restore = subscriptions_restore,
	.finish = topics_finish,
};
