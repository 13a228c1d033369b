#include "broker/io/demand.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "broker/core/port.h"
#include "broker/io/server.h"

/* Returns a descriptor, or -1. The socket may lie in a directory that others can write to. */
static int demand_open(const char *directory)
{
	return open(directory, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

void demand_note(struct port *port)
{
	struct server *server = server_of(port->bus);
	char directory[SIDE_PATH_SIZE], name[24];

	side_path(directory, server->listener.path, ".demand");
	snprintf(name, sizeof(name), "%" PRIu64, port_number(port));
	if (port->demanded)
		mkdir(directory, 0755);

	AUTO_CLOSE int fd = demand_open(directory);

	if (!port->demanded && listener_owns_path(&server->listener))
		unlinkat(fd, name, 0);
	if (port->demanded &&
	    (fd < 0 || (mknodat(fd, name, S_IFREG | 0644, 0) < 0 && errno != EEXIST)))
		log_limited(&server->trouble_log, "cannot ask for %s in %s: %s", port->rule.unit,
		            directory, strerror(errno));
}

void demand_clear(const struct listener *listener)
{
	char directory[SIDE_PATH_SIZE];

	side_path(directory, listener->path, ".demand");

	int fd = listener_owns_path(listener) ? demand_open(directory) : -1;
	DIR *listing = fd < 0 ? NULL : fdopendir(fd);

	if (!listing) {
		fd_close(&fd);
		return;
	}
	for (const struct dirent *entry; (entry = readdir(listing));)
		if (entry->d_name[strspn(entry->d_name, "0123456789")] == '\0')
			unlinkat(fd, entry->d_name, 0);
	closedir(listing);
	rmdir(directory);
}
