/* What the tests of dgram-grant run inside the sandbox. It prints the outcome of one action. */
#include <dgram/cap_fs.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/net.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/system/broker/lingering-socket.h"
#include "util/error_name.h"

#define COMM_FD 3

/* Leaves our server the last reference with half a header, spoils the rest, and stays. */
static int linger(const char *word)
{
	int wrapper = lingering_socket_wrap(socket(AF_INET, SOCK_STREAM, 0));
	char header[12] = "Bad!";

	if (wrapper < 0 || socket_send_fd(COMM_FD, header, 4, wrapper) < 0 || close(wrapper) < 0 ||
	    write(COMM_FD, header + 4, sizeof(header) - 4) < 0 ||
	    write(STDOUT_FILENO, word, strlen(word)) < 0)
		return -1;
	return pause();
}

static int act(dgram_cap_loop *loop, const char *action, char **operands)
{
	if (strcmp(action, "linger") == 0)
		return linger(operands[0]);

	dgram_cap *fs = dgram_cap_inherit(loop, "fs_op");

	if (strcmp(action, "exec") == 0)
		return dgram_cap_execute(dgram_cap_inherit(loop, "exec"), (void *)(operands + 1),
		                         (void *)environ, (int[]){ 0, 1, 2 }, 3,
		                         dgram_cap_lookup(fs, operands[0], 0), "/");

	if (strcmp(action, "type") == 0)
		return ioctl(STDIN_FILENO, TIOCSTI, operands[0]);

	long number = strtol(operands[0], NULL, 10);

	if (strcmp(action, "socket") == 0)
		return syscall(SYS_socket, number, SOCK_STREAM, 0) < 0 ? -1 : 0;

	if (strcmp(action, "call") == 0)
		return (int)syscall(number, SYS_SOCKET, 0, 0, 0, 0); /* as socketcall() reads it */

	AUTO_CLOSE int fd = dgram_cap_open(fs, operands[0], O_RDONLY | O_CREAT, 0600);

	return fd < 0 ? -1 : fchmod(fd, (mode_t)strtoul(operands[1], NULL, 8));
}

int main(int argc, char **argv)
{
	if (argc < 3) {
		fputs("Usage: grant-worker exec ROOT CMD... | chmod PATH MODE | type TEXT | "
		      "socket FAMILY | call NUMBER | linger WORD\n",
		      stderr);
		return 2;
	}

	dgram_cap_loop *loop = dgram_cap_loop_new(0);
	int result = act(loop, argv[1], argv + 2);

	printf("%d %s\n", result, result < 0 ? error_name(errno) : "done");
	dgram_cap_loop_free(loop);
	return 0;
}
