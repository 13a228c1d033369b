/*
 * Cuts short the waits that a client can put us in.
 *
 * Whoever lets go last of a socket that is set to linger waits for as long as its maker chose. A
 * client can wrap one in another socket, so that it falls to us without our ever holding it. Only a
 * signal ends that wait, so a timer sends signals while a client's descriptors are being handled.
 */
#pragma once

#define WATCHDOG_PATIENCE_MS 50 /* then a signal comes every millisecond */

void watchdog_install(void);
void watchdog_start(void);
void watchdog_stop(void);
