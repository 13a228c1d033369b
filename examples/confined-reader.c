/*
 * A worker that can read only what it was granted:
 *
 *	dgram-grant --read-only /etc -- confined-reader hostname /etc/hostname
 *
 * It prints the first file through its capability, and then finds the second, the same file by its
 * real path, out of reach.
 */
#include <dgram/cap_fs.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static int print_granted(dgram_cap_loop *loop, const char *path)
{
	dgram_cap *fs_op = dgram_cap_inherit(loop, "fs_op");
	int fd = fs_op ? dgram_cap_open(fs_op, path, O_RDONLY, 0) : -1;
	char bytes[4096];
	ssize_t size;

	dgram_cap_unref(fs_op);
	if (fd < 0)
		return -1;
	while ((size = read(fd, bytes, sizeof(bytes))) > 0)
		fwrite(bytes, 1, (size_t)size, stdout);
	close(fd);
	return (int)size;
}

int main(int argc, char **argv)
{
	if (argc != 3) {
		fputs("Usage: dgram-grant DIR -- confined-reader PATH-IN-DIR REAL-PATH\n", stderr);
		return 2;
	}

	dgram_cap_loop *loop = dgram_cap_loop_new(0);
	int failed = !loop || print_granted(loop, argv[1]) < 0;

	if (failed)
		fprintf(stderr, "confined-reader: %s: %s\n", argv[1], strerror(errno));
	dgram_cap_loop_free(loop);

	int direct = open(argv[2], O_RDONLY);

	printf("directly: %s\n", direct < 0 ? strerror(errno) : "opened, so this is not confined");
	return failed || direct >= 0;
}
