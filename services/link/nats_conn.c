#include "services/link/nats_conn.h"

#include <stdio.h>
#include <string.h>

#include "util/program/log.h"

void nats_conn_close(struct nats_conn *nats)
{
	natsConnection_Close(nats->connection);
	natsSubscription_Destroy(nats->pieces);
	natsSubscription_Destroy(nats->to_here);
	natsSubscription_Destroy(nats->to_all);
	jsCtx_Destroy(nats->js);
	natsConnection_Destroy(nats->connection);
}

const char *nats_conn_error(natsStatus status)
{
	static _Thread_local char message[LOG_TEXT_MAX / 2];
	natsStatus latest;
	const char *text = nats_GetLastError(&latest);

	if (!text || latest != status)
		return natsStatus_GetText(status);

	/* Skip the file and line of nats.c with which the text starts. */
	const char *place_end = strstr(text, "): ");

	snprintf(message, sizeof(message), "%s", place_end ? place_end + strlen("): ") : text);
	return message[0] ? message : natsStatus_GetText(status);
}
