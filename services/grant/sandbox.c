#include "services/grant/sandbox.h"

#include <limits.h>
#include <link.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "services/grant/filter.h"
#include "services/grant/sandbox_init.h"
#include "util/array.h"
#include "util/descriptors.h"
#include "util/portable.h"
#include "util/program/log.h"

#define SANDBOX_LIBRARIES SANDBOX_OWN "/lib"
#define SANDBOX_SEARCH_PATH "/usr/local/bin:/usr/bin:/bin"
#define USUAL_VARIABLES "LANG,LANGUAGE,TERM,TZ"

static const char *const system_directories[] = {
	"/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32",
};

/* A list of strings that ends with NULL. */
struct string_list {
	char **items;
	size_t count, capacity;
};

static noreturn void sandbox_fail(const char *what)
{
	log_line("cannot %s: %s", what, strerror(errno));
	_exit(EXIT_NOT_RUN);
}

static PRINTF_LIKE(2, 3) void string_list_add(struct string_list *list, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (array_reserve(&list->items, &list->capacity, list->count + 2) < 0 ||
	    vasprintf(&list->items[list->count], format, arguments) < 0)
		sandbox_fail("describe the sandbox");
	list->items[++list->count] = NULL;
	va_end(arguments);
}

static void string_list_add_all(struct string_list *list, const char *const *more)
{
	while (*more)
		string_list_add(list, "%s", *more++);
}

#define STRING_LIST_ADD(list, ...) \
	string_list_add_all(list, (const char *const[]){ __VA_ARGS__, NULL })

static bool path_is_system(const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(system_directories); i++) {
		size_t length = strlen(system_directories[i]);

		if (strncmp(path, system_directories[i], length) == 0 && path[length] == '/')
			return true;
	}
	return false;
}

static void system_add(struct string_list *list)
{
	for (size_t i = 0; i < ARRAY_SIZE(system_directories); i++) {
		const char *path = system_directories[i];
		char text[PATH_MAX] = "";

		/* A link to anywhere else would dangle. */
		if (readlink(path, text, sizeof(text) - 1) > 0 && strstr(text, "usr/"))
			STRING_LIST_ADD(list, "--symlink", text, path);
		else
			STRING_LIST_ADD(list, "--ro-bind-try", path, path);
	}
	STRING_LIST_ADD(list, "--ro-bind-try", "/etc/alternatives", "/etc/alternatives");
	STRING_LIST_ADD(list, "--ro-bind-try", "/etc/ld.so.cache", "/etc/ld.so.cache");
	STRING_LIST_ADD(list, "--dev", "/dev", "--tmpfs", "/tmp");
	/* Root needs no capability to write the machine's settings in /proc/sys. */
	STRING_LIST_ADD(list, "--proc", "/proc", "--remount-ro", "/proc");
}

/* Mounts one file, read-only, in a directory of the sandbox. Returns its path there. */
static const char *file_add(struct string_list *list, const char *path, const char *directory)
{
	STRING_LIST_ADD(list, "--ro-bind", path);
	string_list_add(list, "%s/%s", directory, path_name(path));
	return list->items[list->count - 1];
}

/* Our own libraries, when they are under a private prefix or not installed at all. */
static int library_add(struct dl_phdr_info *library, size_t size, void *list)
{
	const char *path = library->dlpi_name;

	(void)size;
	if (strstr(path_name(path), "libdgram") && !path_is_system(path)) {
		file_add(list, path, SANDBOX_LIBRARIES);
		STRING_LIST_ADD(list, "--setenv", "LD_LIBRARY_PATH", SANDBOX_LIBRARIES);
	}
	return 0;
}

static bool variable_is_listed(const char *variable, const char *names)
{
	size_t length = strcspn(variable, "=");

	while (names && *names) {
		size_t listed = strcspn(names, ",");

		if (listed == length && strncmp(names, variable, length) == 0)
			return true;
		names += listed + (names[listed] == ',');
	}
	return false;
}

/* bubblewrap gets this environment too, since the command can read bubblewrap's in /proc. */
static char **environment_choose(const char *kept)
{
	struct string_list chosen = { 0 };

	if (!variable_is_listed("PATH", kept) || !getenv("PATH"))
		string_list_add(&chosen, "PATH=%s", SANDBOX_SEARCH_PATH);
	for (char **variable = environ; *variable; variable++)
		if (strncmp(*variable, "LC_", 3) == 0 || variable_is_listed(*variable, kept) ||
		    variable_is_listed(*variable, USUAL_VARIABLES))
			STRING_LIST_ADD(&chosen, *variable);
	return chosen.items;
}

void sandbox_enter(const char *program, char *const *command, int *fds, const char *kept)
{
	struct string_list list = { 0 };
	char self[PATH_MAX];

	if (!realpath("/proc/self/exe", self))
		sandbox_fail("find its own program");
	STRING_LIST_ADD(&list, "bwrap", "--unshare-all", "--cap-drop", "ALL", "--new-session",
	                "--die-with-parent", "--seccomp");
	string_list_add(&list, "%d", FD_FILTER);
	system_add(&list);
	STRING_LIST_ADD(&list, "--ro-bind", self, SANDBOX_INIT_PATH);
	dl_iterate_phdr(library_add, &list);
	if (!path_is_system(program))
		program = file_add(&list, program, SANDBOX_OWN "/bin");
	STRING_LIST_ADD(&list, "--remount-ro", "/", "--chdir", "/", "--", SANDBOX_INIT_PATH,
	                program);
	while (*command)
		STRING_LIST_ADD(&list, *command++);

	fds[FD_FILTER] = filter_open();
	/* In our session, bubblewrap would die of a Ctrl-C and take the command with it. */
	if (fds[FD_FILTER] < 0 || descriptors_arrange(fds, FD_COUNT) < 0 || setsid() < 0)
		sandbox_fail("prepare the sandbox");
	execvpe(list.items[0], list.items, environment_choose(kept));
	sandbox_fail("run bwrap, from the package bubblewrap");
}
