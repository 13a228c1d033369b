/* A service by name. Try: dgramctl call settings volume */
#include <dgram/conn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
	dgram_conn *bus = dgram_default();
	struct dgram_message request;

	while (dgram_conn_receive(bus, dgram_port("settings"), &request, 0, DGRAM_FOREVER) == 0) {
		if (strcmp(request.body, "volume") == 0)
			dgram_conn_reply(bus, &request, "{\"volume\": 11}", 14, 0);
		else
			dgram_conn_reply_error(bus, &request, 1, "no such setting", 0);
		dgram_message_free(&request);
	}
	fprintf(stderr, "settings-server: %s\n", dgram_strerror(errno));
	return 1;
}
