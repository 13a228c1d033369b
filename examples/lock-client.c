/* Takes a lock and releases it with only dgram_send() and dgram_receive(). See dgram-locks(8). */
#include <dgram.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOCKS_PORT 2000

enum {
	TAKE = 1,
	RELEASE = 2,
	REPLY = 0x80
};
enum {
	OPERATION = 0,
	STATUS = 1,
	TICKET = 8,
	TOKEN = 16,
	REASON = 24,
	NAME = 44
};

/* Returns the token in the reply, or says why there is none and exits. */
static unsigned long long ask(short port, int operation, char ticket, const char *name)
{
	char data[DGRAM_LEN] = { [OPERATION] = (char)operation, [TICKET] = ticket };
	unsigned long long token = 0;

	memcpy(data + NAME, name, strnlen(name, DGRAM_LEN - NAME));

	int result = dgram_send(LOCKS_PORT, port, data);

	/* After a restart the service may repeat a grant, so skip replies to other requests. */
	while (result >= 0 &&
	       ((unsigned char)data[OPERATION] != REPLY + operation || data[TICKET] != ticket))
		result = dgram_receive(port, NULL, data);
	if (result < 0 || data[STATUS] != 0) {
		fprintf(stderr, "lock-client: %s\n",
		        result < 0 ? dgram_strerror(errno) : data + REASON);
		exit(1);
	}
	for (int i = 7; i >= 0; i--)
		token = token << 8 | (unsigned char)data[TOKEN + i];
	return token;
}

int main(int argc, char **argv)
{
	if (argc != 3) {
		fputs("Usage: lock-client NAME REPLY_PORT\n", stderr);
		return 2;
	}

	const char *name = argv[1];
	short port = (short)strtol(argv[2], NULL, 10);

	printf("locked %s with token %llu\n", name, ask(port, TAKE, 1, name));
	ask(port, RELEASE, 1, name);
	printf("unlocked %s\n", name);
	return 0;
}
