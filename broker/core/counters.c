#include "broker/core/counters.h"

#include <errno.h>

#include "util/invariant.h"

static enum refusal refusal_for(int error)
{
	switch (error) {
	case EACCES:
	case EPERM:
		return REFUSED_DENIED;
	case EOPNOTSUPP:
		return REFUSED_DESCRIPTORS;
	case ECONNREFUSED:
	case EPIPE:
		return REFUSED_NO_HOLDER;
	case EMSGSIZE:
		return REFUSED_SIZE;
	case EINVAL:
	case EEXIST:
	case EADDRNOTAVAIL:
	case EPROTONOSUPPORT:
	case EHOSTUNREACH:
		return REFUSED_ADDRESS;
	default:
		return REFUSED_QUOTA;
	}
}

int counters_refuse(struct counters *counters, int result)
{
	counters->refusals[refusal_for(-result)]++;
	return result;
}

enum outcome outcome_of_refusal(int result)
{
	return refusal_for(-result) == REFUSED_QUOTA ? LOST_NO_ROOM : LOST_REFUSED;
}

void counters_lose(struct counters *counters, enum outcome outcome, uint64_t count)
{
	invariant(outcome_is_loss(outcome));
	counters->accepted += count;
	counters->outcomes[outcome] += count;
}
