/*
 * The command line and environment of bubblewrap. This runs in a child that is about to be
 * replaced, so nothing is freed, and a failure ends it.
 */
#include <limits.h>
#include <link.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "services/grant/sandbox_init.h"
#include "util/descriptors.h"
#include "util/program/log.h"

#define SANDBOX_LIBRARIES SANDBOX_OWN "/lib"
#define SANDBOX_SEARCH_PATH "/usr/local/bin:/usr/bin:/bin"
#define USUAL_VARIABLES "LANG,LANGUAGE,TERM,TZ"

static const char *const system_directories[] = {
	"/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32",
};

/* A list of strings that ends with NULL. */
struct words {
	char **items;
	size_t count;
};

static noreturn void sandbox_fail(const char *what)
{
	log_line("cannot %s: %s", what, strerror(errno));
	_exit(EXIT_NOT_RUN);
}

static PRINTF_LIKE(2, 3) void words_add(struct words *words, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	words->items = reallocarray(words->items, words->count + 2, sizeof(*words->items));
	if (!words->items || vasprintf(&words->items[words->count], format, arguments) < 0)
		sandbox_fail("describe the sandbox");
	words->items[++words->count] = NULL;
	va_end(arguments);
}

static void words_add_all(struct words *words, const char *const *more)
{
	while (*more)
		words_add(words, "%s", *more++);
}

#define WORDS_ADD(words, ...) words_add_all(words, (const char *const[]){ __VA_ARGS__, NULL })

static bool path_is_system(const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(system_directories); i++) {
		size_t length = strlen(system_directories[i]);

		if (strncmp(path, system_directories[i], length) == 0 && path[length] == '/')
			return true;
	}
	return false;
}

static void system_add(struct words *words)
{
	for (size_t i = 0; i < ARRAY_SIZE(system_directories); i++) {
		const char *path = system_directories[i];
		char text[PATH_MAX] = "";

		/* A link to anywhere else would dangle. */
		if (readlink(path, text, sizeof(text) - 1) > 0 && strstr(text, "usr/"))
			WORDS_ADD(words, "--symlink", text, path);
		else
			WORDS_ADD(words, "--ro-bind-try", path, path);
	}
	WORDS_ADD(words, "--ro-bind-try", "/etc/alternatives", "/etc/alternatives");
	WORDS_ADD(words, "--ro-bind-try", "/etc/ld.so.cache", "/etc/ld.so.cache");
	WORDS_ADD(words, "--dev", "/dev", "--tmpfs", "/tmp");
	/* Root needs no capability to write the machine's settings in /proc/sys. */
	WORDS_ADD(words, "--proc", "/proc", "--remount-ro", "/proc");
}

/* Shows one file, read-only, in a directory of the sandbox. Returns its path there. */
static const char *file_add(struct words *words, const char *path, const char *directory)
{
	WORDS_ADD(words, "--ro-bind", path);
	words_add(words, "%s/%s", directory, basename(path));
	return words->items[words->count - 1];
}

/* Our own libraries, when they are under a private prefix or not installed at all. */
static int library_add(struct dl_phdr_info *library, size_t size, void *words)
{
	const char *path = library->dlpi_name;

	(void)size;
	if (strstr(basename(path), "libdgram") && !path_is_system(path)) {
		file_add(words, path, SANDBOX_LIBRARIES);
		WORDS_ADD(words, "--setenv", "LD_LIBRARY_PATH", SANDBOX_LIBRARIES);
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

/* It is bubblewrap's environment too, since the command can read that in /proc. */
static char **environment_choose(const char *kept)
{
	struct words chosen = { 0 };

	if (!variable_is_listed("PATH", kept) || !getenv("PATH"))
		words_add(&chosen, "PATH=%s", SANDBOX_SEARCH_PATH);
	for (char **variable = environ; *variable; variable++)
		if (strncmp(*variable, "LC_", 3) == 0 || variable_is_listed(*variable, kept) ||
		    variable_is_listed(*variable, USUAL_VARIABLES))
			WORDS_ADD(&chosen, *variable);
	return chosen.items;
}

void sandbox_enter(const char *program, char *const *command, int *fds, const char *kept)
{
	struct words words = { 0 };
	char self[PATH_MAX];

	if (!realpath("/proc/self/exe", self))
		sandbox_fail("find its own program");
	WORDS_ADD(&words, "bwrap", "--unshare-all", "--cap-drop", "ALL", "--new-session",
	          "--die-with-parent", "--seccomp");
	words_add(&words, "%d", FD_FILTER);
	system_add(&words);
	WORDS_ADD(&words, "--ro-bind", self, KEEPER_PATH);
	dl_iterate_phdr(library_add, &words);
	if (!path_is_system(program))
		program = file_add(&words, program, SANDBOX_OWN "/bin");
	WORDS_ADD(&words, "--remount-ro", "/", "--chdir", "/", "--", KEEPER_PATH, program);
	while (*command)
		WORDS_ADD(&words, *command++);

	fds[FD_FILTER] = filter_open();
	/* In our session, bubblewrap would die of a Ctrl-C and take the command with it. */
	if (fds[FD_FILTER] < 0 || descriptors_arrange(fds, FD_COUNT) < 0 || setsid() < 0)
		sandbox_fail("prepare the sandbox");
	execvpe(words.items[0], words.items, environment_choose(kept));
	sandbox_fail("run bwrap, from the package bubblewrap");
}
