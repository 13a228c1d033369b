/*
 * What the tests of capabilities share. Both ends of a connection run in one loop, so a blocking
 * call goes through the real protocol and needs no second process.
 */
#pragma once

#include <dgram/cap_fs.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "tests/rig/rig.h"

#define TEXT(text) (&(struct dgram_cap_message){ .data = (text), .size = sizeof(text) - 1 })

struct scene {
	dgram_cap_loop *loop;
	dgram_cap *fs, *conn_maker, *fs_op_maker, *union_dir_maker, *fab_dir_maker;
};

#define SCENE CLEANUP(scene_clear) struct scene

static inline void scene_clear(struct scene *scene)
{
	dgram_cap_loop_free(scene->loop);
}

static inline dgram_cap *made(dgram_cap *object)
{
	assert_ok(object ? 0 : -1);
	return object;
}

static inline struct scene scene_empty(void)
{
	struct scene scene = { .loop = dgram_cap_loop_new(0) };

	assert_ok(dgram_cap_loop_set(scene.loop, DGRAM_CAP_TIMEOUT, PATIENCE_MS));
	return scene;
}

/* Takes over a socket that exports the standard objects. */
static inline void scene_attach(struct scene *scene, int socket)
{
	dgram_cap *imports[DGRAM_CAP_STANDARD_COUNT];

	assert_ok(socket);
	assert_ok(dgram_cap_connect(scene->loop, socket, NULL, 0, imports, ARRAY_SIZE(imports), 0));
	close(socket);
	*scene = (struct scene){ scene->loop, imports[0], imports[1],
		                 imports[2],  imports[3], imports[4] };
}

/* The directory "root", and beside it a file that must stay out of reach. */
static inline void tree_make(void)
{
	if (file_exists("root"))
		return;
	assert_ok(mkdir("root", 0755));
	assert_ok(mkdir("root/d", 0755));
	assert_ok(mkdir("root/d/e", 0755));
	file_write("root/hello", "hi\n");
	file_write("root/d/a", "a\n");
	file_write("secret", "secret\n");
}

static inline struct scene scene_over(const char *directory, unsigned flags)
{
	struct scene scene = scene_empty();

	tree_make();

	dgram_cap *root = dgram_cap_directory(scene.loop, directory, flags);

	if (!root && errno == EOPNOTSUPP) {
		scene_clear(&scene);
		test_skip("no read-only mount can be made here");
	}
	scene_attach(&scene, dgram_cap_offer(made(dgram_cap_fs_op(made(root))), NULL, 0));
	return scene;
}

/* Skips the test where there can be no read-only view. */
static inline void views_need(void)
{
	struct scene scene = scene_over("root", DGRAM_CAP_READ_ONLY);

	scene_clear(&scene);
}

static inline const char *granted_text(dgram_cap *fs, const char *path)
{
	AUTO_CLOSE int fd = dgram_cap_open(fs, path, O_RDONLY, 0);
	char text[256] = "";

	assert_ok(fd);
	assert_ok(read(fd, text, sizeof(text) - 1));
	return text_format("%s", text);
}

static inline int entry_order(const void *a, const void *b)
{
	return strcmp(((const struct dgram_cap_entry *)a)->name,
	              ((const struct dgram_cap_entry *)b)->name);
}

/* Sorted, each followed by a blank. */
static inline const char *granted_names(dgram_cap *fs, const char *path)
{
	AUTO_FREE struct dgram_cap_entry *entries = NULL;
	ssize_t count = dgram_cap_list(fs, path, &entries);
	const char *names = "";

	assert_ok(count);
	qsort(entries, (size_t)count, sizeof(*entries), entry_order);
	for (ssize_t i = 0; i < count; i++)
		names = text_format("%s%s ", names, entries[i].name);
	return names;
}

/* The errno that a request is answered with, or 0. */
static inline int answer_to(dgram_cap *object, const struct dgram_cap_message *request)
{
	struct dgram_cap_message *answer = dgram_cap_call(object, request);
	int error = answer ? dgram_cap_answer_error(answer) : errno;

	dgram_cap_answer_free(answer);
	return error;
}

/* Opens a directory, and returns its dir_stack. */
static inline dgram_cap *directory_open(dgram_cap *fs, const char *path)
{
	char request[64] = "Open";
	struct dgram_cap_message *answer = dgram_cap_call(
		fs,
		&(struct dgram_cap_message){
			.data = request, .size = (size_t)(stpcpy(request + 12, path) - request) });
	struct stat status, null;

	assert_non_null(answer);
	assert_memory_equal(answer->data, "RDfd", 4);
	assert_ok(fstat(answer->fds[0], &status));
	assert_ok(stat("/dev/null", &null));
	assert_true(S_ISCHR(status.st_mode) && status.st_rdev == null.st_rdev);

	dgram_cap *stack = dgram_cap_ref(answer->caps[0]);

	dgram_cap_answer_free(answer);
	return stack;
}

static inline int directory_enter(dgram_cap *fs, dgram_cap *stack)
{
	return answer_to(fs, &(struct dgram_cap_message){ "Fchd", 4, &stack, .cap_count = 1 });
}

static inline int unix_socket(void)
{
	return socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
}
