/* The library's features. To add one, give it a folder in bus/ and a line here. */
#include "libdgram/feature_table.h"

#include "libdgram/bus/inspect/feature.h"
#include "libdgram/bus/messaging/feature.h"
#include "libdgram/bus/rendezvous/feature.h"
#include "libdgram/bus/sites/feature.h"
#include "libdgram/bus/topics/feature.h"
#include "libdgram/conn/query.h"

const struct feature *const *feature_table(void)
{
	/* Callbacks run in this order. */
	static const struct feature *const features[] = {
		&query_feature,
		&messaging_feature,
		&topics_feature, /* after messaging, which restores the port that they feed */
		&inspect_feature,
		&rendezvous_feature, /* after messaging, whose restored ports its operations need */
		&sites_feature,
		NULL,
	};

	return features;
}
