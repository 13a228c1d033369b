/* Asks settings-server for the setting that its argument names. */
#include <dgram/conn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
	const char *key = argc > 1 ? argv[1] : "volume";
	struct dgram_message answer;
	int result = dgram_conn_call(dgram_default(), dgram_named("settings"), key, strlen(key),
	                             &answer, 0, 10000);

	if (result == 0)
		puts(answer.body);
	else
		fprintf(stderr, "%s: %s\n", key, answer.body ? answer.body : dgram_strerror(errno));
	dgram_message_free(&answer);
	return result < 0;
}
