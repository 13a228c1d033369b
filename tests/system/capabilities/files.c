/* Each method of an fs_op, on a real directory and through a connection. */
#include <dirent.h>

#include "libdgram-cap/objects/walk.h"
#include "tests/system/capabilities/cap.h"

static mode_t mode_of(const char *path)
{
	struct stat status;

	assert_ok(lstat(path, &status));
	return status.st_mode;
}

static void granted_write(dgram_cap *fs, const char *path, int flags, const char *text)
{
	AUTO_CLOSE int fd = dgram_cap_open(fs, path, O_WRONLY | flags, 0640);

	assert_ok(fd);
	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
}

TEST(open_reads_creates_appends_and_truncates, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_string_equal(granted_text(scene.fs, "//d/./e/../a"), "a\n");
	granted_write(scene.fs, "new", O_CREAT | O_EXCL | O_CLOEXEC, "one");
	granted_write(scene.fs, "new", O_CREAT | O_APPEND, "two");
	assert_string_equal(file_read("root/new"), "onetwo");
	assert_int_equal(mode_of("root/new"), S_IFREG | 0640);
	granted_write(scene.fs, "new", O_TRUNC, "3");
	assert_string_equal(file_read("root/new"), "3");
	assert_ok(symlink("d/behind", "root/dangling"));
	granted_write(scene.fs, "dangling", O_CREAT, "4");
	assert_string_equal(file_read("root/d/behind"), "4");
}

TEST(open_fails_as_the_kernel_does, .no_bus = true)
{
	static const char *const paths[] = {
		"",         "hello",   "hello/",   "hello/.", "hello/x", "absent/x",
		"d",        "d/",      ".",        "file",    "file/",   "folder",
		"folder/a", "folder/", "dangling", "loop",    "new/",    "d/e/..",
	};
	static const int flags[] = {
		O_RDONLY, O_WRONLY, O_NOFOLLOW, O_DIRECTORY, O_WRONLY | O_CREAT | O_EXCL,
	};
	SCENE scene = scene_over("root", 0);

	shell("cd root; ln -s hello file; ln -s d folder; ln -s absent dangling; ln -s loop loop");
	assert_ok(chdir("root"));
	for (size_t i = 0; i < ARRAY_SIZE(paths) * ARRAY_SIZE(flags); i++) {
		const char *path = paths[i / ARRAY_SIZE(flags)];
		int flag = flags[i % ARRAY_SIZE(flags)];
		struct stat status;
		AUTO_CLOSE int real = open(path, flag, 0600);
		int expected = real < 0 ? errno : 0;

		if (real >= 0 && fstat(real, &status) == 0 && S_ISDIR(status.st_mode))
			expected = EISDIR;

		AUTO_CLOSE int granted = dgram_cap_open(scene.fs, path, flag, 0600);

		if ((granted < 0 ? errno : 0) != expected)
			FAIL("'%s' with flags %o: %d, not %d", path, flag, granted < 0 ? errno : 0,
			     expected);
	}
}

TEST(a_fifo_opens_without_waiting_and_then_blocks_as_usual, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(mkfifo("root/fifo", 0600));
	assert_errno(dgram_cap_open(scene.fs, "fifo", O_WRONLY, 0), ENXIO);

	AUTO_CLOSE int reader = dgram_cap_open(scene.fs, "fifo", O_RDONLY, 0);
	char byte;

	assert_int_equal(fcntl(reader, F_GETFL) & O_NONBLOCK, 0);
	granted_write(scene.fs, "fifo", O_CREAT, "x");
	assert_int_equal(read(reader, &byte, 1), 1);
}

TEST(stat_gives_wide_sizes_and_times_and_follows_unless_told, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	const time_t late = (time_t)(sizeof(time_t) > 4 ? 5000000000 : INT32_MAX);
	const struct timespec times[] = { { 1, 2 }, { late, 7 } };
	struct dgram_cap_stat status;
	struct stat real;

	assert_ok(truncate("root/hello", 5000000000));
	assert_ok(utimensat(AT_FDCWD, "root/hello", times, 0));
	assert_ok(stat("root/hello", &real));
	assert_ok(symlink("hello", "root/link"));
	assert_ok(dgram_cap_stat(scene.fs, "link", &status, 0));
	assert_int_equal(status.size, 5000000000);
	assert_int_equal(status.ino, real.st_ino);
	assert_int_equal(status.mtime.seconds, real.st_mtim.tv_sec);
	assert_int_equal(status.mtime.nanoseconds, real.st_mtim.tv_nsec);
	assert_ok(dgram_cap_stat(scene.fs, "link", &status, AT_SYMLINK_NOFOLLOW));
	assert_true(S_ISLNK(status.mode));
}

TEST(symlinks_are_made_and_read, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(dgram_cap_symlink(scene.fs, "/hello", "d/link"));
	assert_string_equal(shell("readlink root/d/link"), "/hello\n");
	assert_string_equal(keep(dgram_cap_readlink(scene.fs, "d/link")), "/hello");
	assert_string_equal(granted_text(scene.fs, "d/link"), "hi\n");
	assert_errno(dgram_cap_symlink(scene.fs, "x", "d/link"), EEXIST);
	assert_null_errno(dgram_cap_readlink(scene.fs, "hello"), EINVAL);
}

TEST(the_working_directory_is_the_one_that_a_symlink_leads_to, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(symlink("d/e", "root/deep"));
	assert_ok(dgram_cap_chdir(scene.fs, "deep"));
	assert_string_equal(keep(dgram_cap_getcwd(scene.fs)), "/d/e");
	assert_string_equal(granted_text(scene.fs, "../a"), "a\n");
	assert_errno(dgram_cap_chdir(scene.fs, "/hello"), ENOTDIR);
	assert_int_equal(directory_enter(scene.fs, directory_open(scene.fs, "..")), 0);
	assert_string_equal(keep(dgram_cap_getcwd(scene.fs)), "/d");
	assert_int_equal(directory_enter(scene.fs, scene.conn_maker), ENOTDIR);
}

TEST(a_listing_has_names_and_types, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	AUTO_FREE struct dgram_cap_entry *entries = NULL;

	file_write("root/d/e/...", "");
	assert_string_equal(granted_names(scene.fs, "/"), "d hello ");
	assert_int_equal(dgram_cap_list(scene.fs, "d/e", &entries), 1);
	assert_string_equal(entries[0].name, "...");
	assert_int_equal(entries[0].type, DT_REG);
	assert_errno(dgram_cap_list(scene.fs, "hello", &entries), ENOTDIR);
}

TEST(modes_are_changed_and_tested, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(dgram_cap_access(scene.fs, "hello", R_OK | W_OK));
	assert_errno(dgram_cap_access(scene.fs, "hello", X_OK), EACCES);
	assert_errno(dgram_cap_access(scene.fs, "absent", F_OK), ENOENT);
	assert_ok(dgram_cap_chmod(scene.fs, "hello", 0750));
	assert_int_equal(mode_of("root/hello"), S_IFREG | 0750);
	assert_ok(dgram_cap_access(scene.fs, "hello", X_OK));
	assert_ok(dgram_cap_chmod(scene.fs, "d", 0));
	assert_ok(dgram_cap_chmod(scene.fs, "d", 0700));
}

TEST(times_are_set_on_a_file_or_on_a_symlink, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(symlink("hello", "root/link"));
	assert_ok(dgram_cap_utimes(scene.fs, "link",
	                           (struct dgram_cap_time[]){ { 1, 0 }, { 2, 5000 } }, 0));
	assert_ok(dgram_cap_utimes(scene.fs, "link",
	                           (struct dgram_cap_time[]){ { 3, 0 }, { 4, 0 } },
	                           AT_SYMLINK_NOFOLLOW));
	assert_string_equal(shell("LC_ALL=C stat -c '%%X %%.6Y' root/hello root/link"),
	                    "1 2.000005\n3 4.000000\n");
	assert_errno(dgram_cap_utimes(scene.fs, "link",
	                              (struct dgram_cap_time[2]){ { 1LL << 31, 0 } }, 0),
	             EOVERFLOW);
}

TEST(directories_are_made_and_entries_removed, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(dgram_cap_mkdir(scene.fs, "new/", 0750));
	assert_int_equal(mode_of("root/new"), S_IFDIR | 0750);
	assert_errno(dgram_cap_mkdir(scene.fs, "new", 0750), EEXIST);
	assert_errno(dgram_cap_unlink(scene.fs, "new"), EISDIR);
	assert_errno(dgram_cap_rmdir(scene.fs, "d"), ENOTEMPTY);
	assert_errno(dgram_cap_rmdir(scene.fs, "/"), EBUSY);
	assert_errno(dgram_cap_unlink(scene.fs, "hello/"), ENOTDIR);
	assert_ok(symlink("new", "root/link"));
	assert_errno(dgram_cap_rmdir(scene.fs, "link/"), ENOTDIR);
	assert_ok(dgram_cap_unlink(scene.fs, "link"));
	assert_ok(dgram_cap_rmdir(scene.fs, "new/"));
	assert_ok(dgram_cap_unlink(scene.fs, "hello"));
	assert_string_equal(shell("ls root"), "d\n");
}

TEST(rename_and_link_work_across_directories, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(dgram_cap_link(scene.fs, "hello", "d/e/same"));
	assert_errno(dgram_cap_link(scene.fs, "hello", "d/a"), EEXIST);
	assert_errno(dgram_cap_rename(scene.fs, "hello", "other/"), ENOTDIR);
	assert_errno(dgram_cap_rename(scene.fs, "d", "d/e/within"), EINVAL);
	assert_ok(dgram_cap_rename(scene.fs, "hello", "d/a"));
	assert_ok(dgram_cap_rename(scene.fs, "d/", "moved/"));
	assert_string_equal(shell("ls root; stat -c %%h root/moved/a; cat root/moved/e/same"),
	                    "moved\n2\nhi\n");
}

TEST(sockets_are_bound_and_connected, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	AUTO_CLOSE int listener = unix_socket(), client = unix_socket(), spare = unix_socket();

	assert_ok(dgram_cap_bind_socket(scene.fs, listener, "d/socket"));
	assert_true(S_ISSOCK(mode_of("root/d/socket")));
	assert_errno(dgram_cap_bind_socket(scene.fs, spare, "d/socket"), EADDRINUSE);
	assert_errno(dgram_cap_connect_socket(scene.fs, client, "d/socket"), ECONNREFUSED);
	assert_ok(listen(listener, 1));
	assert_ok(dgram_cap_connect_socket(scene.fs, client, "d/socket"));
	assert_ok(close(accept(listener, NULL, NULL)));
	assert_errno(dgram_cap_connect_socket(scene.fs, spare, "hello"), ECONNREFUSED);
	assert_errno(dgram_cap_connect_socket(scene.fs, STDIN_FILENO, "d/socket"), ENOTSOCK);
}

static const char *repeated(const char *part, int count)
{
	char *text = keep(calloc(strlen(part) + 1, (size_t)count)), *end = text;

	while (count-- > 0)
		end = stpcpy(end, part);
	return text;
}

TEST(paths_have_their_limits, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(symlink(".", "root/x"));
	assert_ok(dgram_cap_access(scene.fs, repeated("x/", WALK_LINKS_MAX), F_OK));
	assert_errno(dgram_cap_access(scene.fs, repeated("x/", WALK_LINKS_MAX + 1), F_OK), ELOOP);
	assert_errno(dgram_cap_access(scene.fs, repeated("n", NAME_MAX + 1), F_OK), ENAMETOOLONG);
	assert_errno(dgram_cap_access(scene.fs, repeated("/", PATH_MAX), F_OK), ENAMETOOLONG);
	assert_ok(symlink(repeated("d/../", 700), "root/far"));
	assert_ok(dgram_cap_access(scene.fs, "far", F_OK));
	assert_errno(dgram_cap_access(scene.fs, "far/far", F_OK), ELOOP);
	assert_errno(dgram_cap_access(scene.fs, text_format("far/%s", repeated("./", 500)), F_OK),
	             ENAMETOOLONG);
	shell("mkdir -p root/%s", repeated("s/", STACK_DEPTH_MAX + 1));
	assert_ok(dgram_cap_chdir(scene.fs, repeated("s/", STACK_DEPTH_MAX)));
	assert_errno(dgram_cap_chdir(scene.fs, "s"), ENAMETOOLONG);
}

TEST(objects_count_against_the_budget_until_they_are_dropped, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *last = NULL;

	assert_ok(dgram_cap_loop_set(scene.loop, DGRAM_CAP_DESCRIPTORS, 10));
	for (int i = 0; i < 7; i++)
		last = made(dgram_cap_lookup(scene.fs, "hello", 0));
	assert_null_errno(dgram_cap_lookup(scene.fs, "hello", 0), EMFILE);
	dgram_cap_unref(last);
	made(dgram_cap_lookup(scene.fs, "hello", 0));
}
