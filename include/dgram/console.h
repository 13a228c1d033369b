/*
 * Printing through the console service. See dgram_print(3).
 *
 * Each line of the text becomes a line on the console; a newline at the very end adds none. A line
 * of more than DGRAM_CONSOLE_TEXT_MAX bytes becomes several, cut between UTF-8 characters.
 */
#ifndef DGRAM_CONSOLE_H
#define DGRAM_CONSOLE_H

#include <dgram/conn.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DGRAM_CONSOLE_PORT 100
#define DGRAM_CONSOLE_TEXT_MAX 98 /* what follows the two digits of length in a datagram */

/* Sends as dgram_send() does. Returns 0, or -1 and errno. */
int dgram_print(const char *text);

/*
 * Sends as dgram_conn_send() does, with its flags and with the timeout for each datagram.
 * Returns how many bytes of the text are dealt with, or -1 if nothing was sent.
 * If that is fewer than `size`, errno says why.
 */
ssize_t dgram_conn_print(dgram_conn *conn, const char *text, size_t size, unsigned flags,
                         int timeout);

#ifdef __cplusplus
}
#endif

#endif
