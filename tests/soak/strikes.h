/* The blows of a soak. Each ends something, chosen at random, and starts it again. */
#pragma once

/* Kills a worker. */
void strike_worker(void);

/* Kills a worker, or restarts the broker cleanly. */
void strike_worker_or_restart(void);

/* Kills the broker. */
void strike_broker(void);

/* Kills the broker, and workers in its outage and after it. */
void strike_broker_and_workers(void);
