#include "libdgram-cap/core/budget.h"

#include "util/invariant.h"

static bool budget_lacks_descriptors(const dgram_cap_loop *loop, size_t count)
{
	return count > 0 && loop->held.descriptors + count > loop->limit.descriptors;
}

int budget_charge(dgram_cap_loop *loop, struct charge charge)
{
	if (loop->held.bytes + charge.bytes > loop->limit.bytes)
		return -ENOMEM;
	if (budget_lacks_descriptors(loop, charge.descriptors) && !list_empty(&loop->unread))
		loop->recount_unread(loop);
	if (budget_lacks_descriptors(loop, charge.descriptors))
		return -EMFILE;
	loop->held.bytes += charge.bytes;
	loop->held.descriptors += charge.descriptors;
	return 0;
}

void budget_refund(dgram_cap_loop *loop, struct charge charge)
{
	invariant(loop->held.bytes >= charge.bytes);
	invariant(loop->held.descriptors >= charge.descriptors);
	loop->held.bytes -= charge.bytes;
	loop->held.descriptors -= charge.descriptors;
}
