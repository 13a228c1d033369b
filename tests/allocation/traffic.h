/* Each kind of traffic between two clients, for when the broker or the library lacks memory. */
#pragma once

/* Connects, checks that each operation either works or gives an error, and disconnects. */
void traffic_run(void);

/* Connects to the test's bus, and tries again if that fails for lack of memory. */
struct dgram_conn *traffic_connect(void);
