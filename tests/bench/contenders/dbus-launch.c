/*
 * dbus-broker's launcher insists on three things: a listening socket that it inherits, a journal,
 * and its broker in /usr/bin. Where the machine lacks either of the last two, the launcher gets
 * them in a mount namespace that nothing else sees.
 */
#include "tests/bench/contenders/dbus-launch.h"

#include <libgen.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/bench/contenders/peer.h"
#include "util/socket.h"

#define JOURNAL "/run/systemd/journal/socket"
#define INHERITED_FD 3 /* sd_listen_fds(3) */

/* The socket stays open in the launcher. */
static int socket_bound(const char *path, int type)
{
	int fd = (int)MUST(socket(AF_UNIX, type, 0));
	struct sockaddr_un address;

	MUST(socket_address(&address, path));
	MUST(bind(fd, (struct sockaddr *)&address, sizeof(address)));
	return fd;
}

static void identity_map(const char *path, unsigned id)
{
	char line[32];

	snprintf(line, sizeof(line), "%u %u 1", id, id);
	peer_write_file(path, line);
}

static void namespace_enter(void)
{
	uid_t user = geteuid();
	gid_t group = getegid();

	if (unshare(CLONE_NEWNS) < 0) {
		if (unshare(CLONE_NEWUSER | CLONE_NEWNS) < 0)
			testbed_fail("cannot make a mount namespace: %s; run as root, or install "
			             "dbus-broker on a machine with a journal",
			             strerror(errno));
		peer_write_file("/proc/self/setgroups", "deny");
		identity_map("/proc/self/uid_map", user);
		identity_map("/proc/self/gid_map", group);
	}
	MUST(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
}

static void journal_provide(void)
{
	MUST(mount("tmpfs", "/run", "tmpfs", 0, NULL));
	MUST(mkdir("/run/systemd", 0700));
	MUST(mkdir("/run/systemd/journal", 0700));
	socket_bound(JOURNAL, SOCK_DGRAM);
}

static void launcher_run(unsigned unused)
{
	bool has_journal = access(JOURNAL, W_OK) == 0;
	bool installed = access("/usr/bin/dbus-broker", X_OK) == 0;
	char launcher[PATH_MAX], process[16];

	(void)unused;
	MUST(dup2(socket_bound(DBUS_SOCKET, SOCK_STREAM | SOCK_NONBLOCK), INHERITED_FD));
	MUST(listen(INHERITED_FD, SOMAXCONN));
	if (!has_journal || !installed)
		namespace_enter();
	if (!installed && peer_find(DBUS_LAUNCHER, launcher))
		MUST(mount(dirname(launcher), "/usr/bin", NULL, MS_BIND, NULL));
	if (!has_journal)
		journal_provide();
	snprintf(process, sizeof(process), "%d", getpid());
	MUST(setenv("LISTEN_PID", process, 1));
	MUST(setenv("LISTEN_FDS", "1", 1));
	/* The launcher is itself a client of the session bus, which must be this one. */
	MUST(setenv("DBUS_SESSION_BUS_ADDRESS", DBUS_ADDRESS, 1));
	MUST(execlp(DBUS_LAUNCHER, DBUS_LAUNCHER, "--scope", "user", "--config-file", DBUS_CONFIG,
	            NULL));
}

void dbus_launch(void)
{
	testbed_adopt(testbed_fork(launcher_run, 0));
}
