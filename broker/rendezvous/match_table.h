/*
 * The rendezvous table itself. A bench holds the parties that wait on one pair of ports, oldest
 * first. A SEND also sits on the bench of its receive port alone, where a RECEIVE ANY looks for it.
 */
#pragma once

#include "broker/rendezvous/rendezvous_op.h"

/* The party that has waited longest for this one, or NULL. A RECEIVE comes before a RECEIVE ANY. */
struct party *bench_find_partner(const struct party *party);

/* Returns 0 or -ENOMEM. */
int bench_sit(struct party *party);
void bench_rise(struct party *party);
