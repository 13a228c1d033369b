/*
 * The operations that wait for a partner. A bucket holds those of one pair of ports, oldest first.
 * A SEND is also in the bucket of its receive port alone, which is where a RECEIVE ANY looks.
 */
#pragma once

#include "broker/rendezvous/rendezvous_op.h"

/*
 * The partner that has waited longest, or NULL. A RECEIVE is preferred to a RECEIVE ANY, and a
 * partner at the expected site to one that only has the right port numbers.
 */
struct rendezvous_op *match_table_find(const struct rendezvous_op *op);

/* Returns 0 or -ENOMEM. */
int match_table_add(struct rendezvous_op *op);
void match_table_remove(struct rendezvous_op *op);
