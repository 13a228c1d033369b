/* The broker's features. To add one, give it a folder with a feature.c, and a line here. */
#include "broker/engine/feature_table.h"

#include "broker/inspect/feature.h"
#include "broker/messaging/feature.h"
#include "broker/rendezvous/feature.h"
#include "broker/sites/feature.h"
#include "broker/topics/feature.h"

/* Callbacks run in this order, which matters when a peer is disconnected. */
const struct feature *const features[] = {
	&sites_feature,
	&rendezvous_feature, /* before messaging, since its operations pin the peer's ports */
	&messaging_feature,
	&topics_feature,
	&inspect_feature, /* last, so that a watcher hears of the end after all that it caused */
	NULL,
};
