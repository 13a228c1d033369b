#include "broker/core/policy.h"

#include <dgram/conn.h>
#include <stdlib.h>

#include "util/array.h"
#include "util/clock.h"
#include "util/macros.h"

const struct quota_default quota_defaults[QUOTA_COUNT] = {
	[QUOTA_CONNECTIONS] = { "connections", 16384, 32768 },
	[QUOTA_PORTS] = { "ports", 16384, 65536 },
	[QUOTA_DATAGRAMS] = { "datagrams", 262144, 1048576 },
	[QUOTA_CREDIT] = { "credit", 131072, 524288 },
	[QUOTA_FLOWS] = { "flows", 65536, 262144 },
	[QUOTA_CALLS] = { "calls", 4096, 16384 },
	[QUOTA_WATCHES] = { "watches", 65536, 262144 },
	[QUOTA_HIGH_PORTS] = { "high-ports", 12288, 16384 },
	[QUOTA_RESULTS] = { "results", 32768, 131072 },
	[QUOTA_LISTINGS] = { "listings", 32, 128 },
	[QUOTA_WIDE_PORTS] = { "wide-ports", 32768, 131072 },
	[QUOTA_OPERATIONS] = { "operations", 16384, 65536 },
	[QUOTA_DESCRIPTORS] = { "descriptors", 1024, 4096, DGRAM_FDS_MAX },
	[QUOTA_FETCHED] = { "fetched", 256, 4096, DGRAM_FDS_MAX },
	[QUOTA_LIFELINES] = { "lifelines", 4096, 16384 },
};

/* The standard services' ports, which only trusted users may bind by default. */
static const uint64_t reserved_ports[] = { 15, 100, 200, 300, 2000 };

static struct access nobody;

struct policy *policy_new(uid_t broker_uid)
{
	struct policy *policy = calloc(1, sizeof(*policy));

	if (!policy)
		return NULL;
	policy->broker_uid = broker_uid;
	policy->site = DEFAULT_SITE;
	policy->socket_mode = DEFAULT_SOCKET_MODE;
	for (size_t i = 0; i < QUOTA_COUNT; i++) {
		policy->user_limits[i] = quota_defaults[i].user;
		policy->total_limits[i] = quota_defaults[i].total;
	}
	return policy;
}

void policy_free(struct policy *policy)
{
	if (!policy)
		return;
	for (size_t i = 0; i < policy->section_count; i++) {
		access_free(policy->sections[i].rule.bind);
		access_free(policy->sections[i].rule.send);
		free(policy->sections[i].rule.unit);
	}
	access_free(policy->link);
	free(policy->sections);
	free(policy);
}

struct rule *policy_add_section(struct policy *policy, uint64_t first, uint64_t last)
{
	if (array_reserve(&policy->sections, &policy->section_capacity, policy->section_count + 1) <
	    0)
		return NULL;
	policy->sections[policy->section_count] = (struct section){ .first = first, .last = last };
	return &policy->sections[policy->section_count++].rule;
}

static void rule_override(struct rule *rule, const struct rule *later)
{
	if (later->depth)
		rule->depth = later->depth;
	if (later->wait)
		rule->wait = later->wait;
	if (later->bind)
		rule->bind = later->bind;
	if (later->send)
		rule->send = later->send;
	if (later->unit)
		rule->unit = later->unit;
}

struct rule policy_rule(const struct policy *policy, uint64_t port)
{
	struct rule rule = { .depth = DEFAULT_DEPTH, .wait = DEFAULT_WAIT_SECONDS * SECOND };

	for (size_t i = 0; i < ARRAY_SIZE(reserved_ports); i++)
		if (port == reserved_ports[i])
			rule.bind = &nobody;
	for (size_t i = 0; i < policy->section_count; i++)
		if (port >= policy->sections[i].first && port <= policy->sections[i].last)
			rule_override(&rule, &policy->sections[i].rule);
	return rule;
}

bool policy_reserves(const struct policy *policy, uint64_t port)
{
	struct rule rule = policy_rule(policy, port);

	return rule.bind || rule.unit;
}

bool policy_trusts(const struct policy *policy, uid_t uid)
{
	return uid == 0 || uid == policy->broker_uid;
}

bool policy_allows(const struct policy *policy, const struct access *access,
                   const struct identity *identity)
{
	return !access || policy_trusts(policy, identity->uid) || access_includes(access, identity);
}
