#include "dgramctl/common/processes.h"

#include <fcntl.h>
#include <stdio.h>

#include "util/cleanup.h"
#include "util/process/proc.h"
#include "util/program/io.h"

static bool proc_is_the_brokers;

/* A broker in another pid namespace knows this process by another pid, or by 0. */
void process_names_init(dgram_conn *conn)
{
	struct dgram_stamp self;

	proc_is_the_brokers = dgram_conn_self(conn, &self) == 0 && self.pid == (uint32_t)getpid() &&
	                      proc_is_ours();
}

bool process_name(pid_t pid, char name[PROCESS_NAME_SIZE])
{
	char path[sizeof("/proc/-2147483648/comm")];

	snprintf(path, sizeof(path), "/proc/%d/comm", pid);

	AUTO_CLOSE int fd = proc_is_the_brokers ? open(path, O_RDONLY | O_CLOEXEC) : -1;
	ssize_t size = fd < 0 ? -1 : io_read(fd, name, PROCESS_NAME_SIZE);

	if (size > 0)
		name[size - 1] = '\0'; /* in place of the newline */
	return size > 0;
}
