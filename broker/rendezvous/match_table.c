#include "broker/rendezvous/match_table.h"

#include <errno.h>
#include <stdlib.h>

#include "broker/sites/link.h"
#include "broker/sites/site.h"

enum seat_kind {
	SEAT_PAIR,
	SEAT_ANY,
};

struct bench {
	struct table_entry entry;
	struct list seats[2]; /* of those that receive, and of those that send */
};

static struct table_key bench_key(const struct party *party, enum seat_kind kind)
{
	const struct frame *request = &party->request;

	if (kind == SEAT_ANY)
		return table_key(request->to);
	return (struct table_key){ { request->to, request->from, meeting_token(request) } };
}

static bool party_has_seat(const struct party *party, enum seat_kind kind)
{
	const struct frame *request = &party->request;

	if (kind == SEAT_PAIR)
		return request->meeting.kind != MEET_RECEIVE_ANY && request->from != 0;
	/* A RECEIVE ANY never moves, so a SEND meant for another site is not for it. */
	return request->meeting.kind != MEET_RECEIVE && meeting_token(request) == 0 &&
	       site_is_here(party->peer->bus, party->sends ? request->to_site : 0);
}

/* May a party of this site meet one of `other`'s? */
static bool party_welcomes(const struct party *party, const struct peer *other)
{
	const struct frame *request = &party->request;

	return !other->site || request->to_site == other->site->number ||
	       meeting_token(request) != 0 ||
	       link_exports(other->bus, party->sends ? request->from : request->to);
}

static bool parties_may_meet(const struct party *sender, const struct party *receiver)
{
	const struct bus *bus = sender->peer->bus;
	const struct frame *request = &sender->request;

	if (sender->peer->site && receiver->peer->site)
		return meeting_token(request) == 0 &&
		       (link_exports(bus, request->to) || link_exports(bus, request->from));
	if (!receiver->peer->site &&
	    !policy_allows(bus->policy, policy_rule(bus->policy, request->to).send,
	                   &sender->peer->identity))
		return false;
	return sender->peer->site ? party_welcomes(receiver, sender->peer)
	                          : party_welcomes(sender, receiver->peer);
}

static struct party *seat_party(struct seat *seat, enum seat_kind kind)
{
	return container_of(seat - kind, struct party, seats);
}

struct party *bench_find_partner(const struct party *party)
{
	for (enum seat_kind kind = SEAT_PAIR; kind <= SEAT_ANY; kind++) {
		struct bench *bench = table_find(&party->peer->bus->benches, struct bench,
		                                 bench_key(party, kind));

		if (!bench || !party_has_seat(party, kind))
			continue;
		list_for_each(seat, &bench->seats[!party->sends], struct seat, link) {
			struct party *other = seat_party(seat, kind);

			if (party->sends ? parties_may_meet(party, other)
			                 : parties_may_meet(other, party))
				return other;
		}
	}
	return NULL;
}

static struct bench *bench_get(struct table *benches, struct table_key key)
{
	struct bench *bench = table_find(benches, struct bench, key);

	if (bench)
		return bench;
	bench = malloc(sizeof(*bench));
	if (!bench || table_add(benches, &bench->entry, key) < 0) {
		free(bench);
		return NULL;
	}
	list_init(&bench->seats[0]);
	list_init(&bench->seats[1]);
	return bench;
}

int bench_sit(struct party *party)
{
	for (enum seat_kind kind = SEAT_PAIR; kind <= SEAT_ANY; kind++) {
		struct seat *seat = &party->seats[kind];

		if (!party_has_seat(party, kind))
			continue;
		seat->bench = bench_get(&party->peer->bus->benches, bench_key(party, kind));
		if (!seat->bench)
			return -ENOMEM;
		list_append(&seat->bench->seats[party->sends], &seat->link);
	}
	return 0;
}

void bench_rise(struct party *party)
{
	for (enum seat_kind kind = SEAT_PAIR; kind <= SEAT_ANY; kind++) {
		struct bench *bench = party->seats[kind].bench;

		if (!bench)
			continue;
		list_remove(&party->seats[kind].link);
		party->seats[kind].bench = NULL;
		if (list_empty(&bench->seats[0]) && list_empty(&bench->seats[1])) {
			table_remove(&party->peer->bus->benches, &bench->entry);
			free(bench);
		}
	}
}
