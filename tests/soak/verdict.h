/* The end of a soak: the records are closed, checked and summed up. */
#pragma once

/* Ends the workers of a bus that has run dry. Prints the totals, or fails with the first fault. */
void verdict_reach(void);
