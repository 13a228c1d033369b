/* Prints a line on the console service, which takes two digits of length and then the text. */
#include <dgram.h>
#include <stdio.h>

#define CONSOLE_PORT 100

int main(void)
{
	char data[DGRAM_LEN] = "13Hello, world!";

	if (dgram_send(CONSOLE_PORT, 0, data) < 0) {
		perror("hello");
		return 1;
	}
	return 0;
}
