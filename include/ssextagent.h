/*
 * The external agent's end of SchemeStation's External Agent Interface. See ssextagent(3).
 *
 * After EXTAG_FAILED, errno says why. One thread may read from a connection while another sends.
 */
#ifndef SSEXTAGENT_H
#define SSEXTAGENT_H

#ifdef __cplusplus
extern "C" {
#endif

#define SSEXTAG_PACKET_MAX (16 * 1024 * 1024) /* bytes */

typedef struct SsexConn SsexConn;

typedef enum ExtagStatus {
	EXTAG_OK,
	EXTAG_FAILED,
	EXTAG_UNFINISHED
} ExtagStatus;

/*
 * Connects and exchanges cookies. The first packet that you then send is your identification.
 * If `hostname` is NULL or empty, `ipaddr` is used: in network order, as inet_addr() returns it.
 * `tcpport` is a plain number. The connection is yours to end with ssexact_close().
 */
ExtagStatus ssexact_initialize(const char *hostname, unsigned long ipaddr, unsigned short tcpport,
                               SsexConn **conn);

/* Frees the connection, and any unfinished packet. Accepts NULL. */
void ssexact_close(SsexConn *conn);

/* For poll() and select() only. The library reads no further than the packet in hand. */
int ssexact_fd(SsexConn *conn);

/*
 * Reads what has come of the next packet, and never waits. A zero byte follows the data.
 *
 * EXTAG_OK: the packet is whole. YOU free() *data.
 * EXTAG_UNFINISHED: *data and *len are the part so far, which may be NULL and 0. THE LIBRARY keeps
 *   that memory, and it is valid until the next read or the close. The next read goes on from it.
 * EXTAG_FAILED: *data is NULL. ENOTCONN: the other end has closed, between two packets.
 */
ExtagStatus ssexact_read(SsexConn *conn, char **data, int *len);

/* The same, but waits for the whole packet. It fails with EINTR for a signal, and can go on. */
ExtagStatus ssexact_blockingread(SsexConn *conn, char **data, int *len);

/* Sends one packet, waiting through signals until the socket has it all. `data` stays yours. */
ExtagStatus ssexact_send(SsexConn *conn, int size, const char *data);

/* The specification spells these names in three ways. */
#define ssextag_initialize ssexact_initialize
#define ssextag_close ssexact_close
#define ssextag_fd ssexact_fd
#define ssextag_read ssexact_read
#define ssextag_blockingread ssexact_blockingread
#define ssextag_send ssexact_send

#define ssextact_initialize ssexact_initialize
#define ssextact_close ssexact_close
#define ssextact_fd ssexact_fd
#define ssextact_read ssexact_read
#define ssextact_blockingread ssexact_blockingread
#define ssextact_send ssexact_send

#ifdef __cplusplus
}
#endif

#endif
