/* Gathers a datagram for port 7 at each of four stages of its exit. */
#include <dgram.h>
#include <stdlib.h>

static void gather(void)
{
	static const char data[DGRAM_LEN];

	dgram_send(7, 0, data);
}

__attribute__((destructor)) static void gather_late(void)
{
	gather();
}

/* With the library's own priority, and linked first, this runs after the library's destructor. */
__attribute__((destructor(101))) static void gather_last(void)
{
	gather();
}

int main(void)
{
	atexit(gather);
	dgram_cork(1);
	gather();
	return 0;
}
