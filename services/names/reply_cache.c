#include "services/names/reply_cache.h"

static struct table_key receipt_key(const struct user *user, uint64_t connection, uint64_t id)
{
	return (struct table_key){ { (uint64_t)user->site << 32 | user->uid, connection, id } };
}

static void receipt_free(struct receipt *receipt)
{
	list_remove(&receipt->change_link);
	user_release(&receipt->user);
	free(receipt);
}

void receipts_init(struct receipts *receipts)
{
	*receipts = (struct receipts){ 0 };
	list_init(&receipts->added);
	list_init(&receipts->discarded);
}

void receipts_free(struct receipts *receipts)
{
	table_for_each(receipt, &receipts->table, struct receipt)
		receipts_discard(receipts, receipt);
	receipts_commit(receipts);
}

struct receipt *receipts_find(const struct receipts *receipts, const struct user *user,
                              uint64_t connection, uint64_t id)
{
	return table_find(&receipts->table, struct receipt, receipt_key(user, connection, id));
}

struct receipt *receipts_put(struct receipts *receipts, struct user *user,
                             const struct receipt_facts *facts)
{
	struct receipt *former = receipts_find(receipts, user, facts->connection, facts->id);
	struct receipt *receipt = calloc(1, sizeof(*receipt));

	if (former)
		receipts_discard(receipts, former);
	if (!receipt || table_add(&receipts->table, &receipt->entry,
	                          receipt_key(user, facts->connection, facts->id)) < 0) {
		free(receipt);
		return NULL;
	}
	receipt->facts = *facts;
	receipt->user = user_reference(user);
	list_append(&user->receipts, &receipt->user_link);
	list_append(&receipts->added, &receipt->change_link);
	user->receipt_count++;
	receipts->last_sequence = MAX(receipts->last_sequence, facts->sequence);
	return receipt;
}

void receipts_discard(struct receipts *receipts, struct receipt *receipt)
{
	table_remove(&receipts->table, &receipt->entry);
	list_remove(&receipt->user_link);
	receipt->user->receipt_count--;
	if (list_linked(&receipt->change_link)) /* the disk never had it */
		receipt_free(receipt);
	else
		list_append(&receipts->discarded, &receipt->change_link);
}

void receipts_trim(struct receipts *receipts, struct user *user)
{
	if (user->receipt_count > RECEIPTS_PER_USER)
		receipts_discard(receipts, list_first(&user->receipts, struct receipt, user_link));
	if (table_count(&receipts->table) > RECEIPTS_TOTAL)
		receipts_discard(receipts, table_first(&receipts->table, struct receipt));
}

void receipts_commit(struct receipts *receipts)
{
	struct receipt *added;

	list_for_each(receipt, &receipts->discarded, struct receipt, change_link)
		receipt_free(receipt);
	while ((added = list_shift(&receipts->added, struct receipt, change_link)))
		receipts_trim(receipts, added->user);
}

void receipts_roll_back(struct receipts *receipts)
{
	list_for_each(receipt, &receipts->added, struct receipt, change_link)
		receipts_discard(receipts, receipt);
}
