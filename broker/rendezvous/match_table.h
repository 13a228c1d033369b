/*
 * The rendezvous table itself. A bench holds the parties that wait on one pair of ports, oldest
 * first. A SEND also sits on the bench of its receive port alone, where a RECEIVE ANY looks for it.
 */
#pragma once

#include "broker/rendezvous/rendezvous_op.h"

/* The party that has waited longest for this one, or NULL. A RECEIVE comes before a RECEIVE ANY. */
struct rendezvous_op *match_table_find(const struct rendezvous_op *op);

/* Returns 0 or -ENOMEM. */
int match_table_add(struct rendezvous_op *op);
void match_table_remove(struct rendezvous_op *op);
