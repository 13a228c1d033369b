/* Each way out of a root, and each way to write in a read-only one, is refused. */
#include <sched.h>
#include <sys/mount.h>
#include <sys/xattr.h>

#include "tests/system/capabilities/cap.h"
#include "util/socket.h"

static void assert_secret_is_untouched(void)
{
	assert_string_equal(shell("ls; cat secret; stat -c '%%a %%h' secret"),
	                    "root\nsecret\nsecret\n644 1\n");
}

TEST(dot_dot_stops_at_the_root, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_errno(dgram_cap_open(scene.fs, "../secret", O_RDONLY, 0), ENOENT);
	assert_errno(dgram_cap_open(scene.fs, "/d/e/../../../secret", O_RDONLY, 0), ENOENT);
	assert_string_equal(granted_names(scene.fs, "/../.."), "d hello ");
	assert_ok(dgram_cap_mkdir(scene.fs, "../made", 0700));
	assert_true(file_exists("root/made"));
	assert_secret_is_untouched();
}

TEST(a_directory_object_takes_only_plain_names, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *root = made(dgram_cap_lookup(scene.fs, "/", 0));
	const struct dgram_cap_message *requests[] = {
		TEXT("Otra.."),
		TEXT("Otra."),
		TEXT("Otra"),
		TEXT("Otra../secret"),
		TEXT("Otrad/a"),
		TEXT("Ounl../secret"),
		TEXT("Ormd.."),
		TEXT("Omkd\0\0\0\0../x"),
		TEXT("Ocre\0\0\0\0\0\0\0\0../x"),
	};

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		assert_int_equal(answer_to(root, requests[i]), EINVAL);
	assert_secret_is_untouched();
}

TEST(a_symlink_is_resolved_within_the_root, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	const char *texts[] = { "../secret", working_path("secret"), "/proc/self/cwd/secret" };
	const struct dgram_cap_time times[2] = { { 0, 0 } };

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		assert_ok(dgram_cap_symlink(scene.fs, texts[i], "out"));
		assert_errno(dgram_cap_open(scene.fs, "out", O_RDWR, 0), ENOENT);
		assert_errno(dgram_cap_chmod(scene.fs, "out", 0777), ENOENT);
		assert_errno(dgram_cap_utimes(scene.fs, "out", times, 0), ENOENT);
		assert_ok(dgram_cap_unlink(scene.fs, "out"));
	}
	assert_ok(symlink("../created", "root/out"));
	assert_ok(close(dgram_cap_open(scene.fs, "out", O_WRONLY | O_CREAT, 0600)));
	assert_true(file_exists("root/created"));
	assert_secret_is_untouched();
}

TEST(the_object_of_a_symlink_is_never_followed_by_the_kernel, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *root = made(dgram_cap_lookup(scene.fs, "/", 0));

	assert_ok(symlink("../secret", "root/out"));

	struct dgram_cap_message *link = dgram_cap_call(root, TEXT("Otraout"));

	assert_int_equal(answer_to(link->caps[0], TEXT("Oopn\0\0\0\0")), ENOSYS);
	assert_int_equal(answer_to(link->caps[0], TEXT("Ochm\0\0\0\0")), ENOSYS);
	assert_int_equal(answer_to(link->caps[0], TEXT("Outm\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0")), 0);
	assert_int_equal(answer_to(root, TEXT("Ocre\0\0\0\0\0\0\0\0out")), EEXIST);
	dgram_cap_answer_free(link);
	assert_string_not_equal(shell("stat -c %%Y secret"), "0\n");
}

TEST(link_and_rename_stay_within_the_root, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(symlink(working_path("secret"), "root/out"));
	assert_errno(dgram_cap_link(scene.fs, "../secret", "copy"), ENOENT);
	assert_errno(dgram_cap_rename(scene.fs, "../secret", "copy"), ENOENT);
	assert_ok(dgram_cap_link(scene.fs, "out", "copy"));
	assert_errno(dgram_cap_open(scene.fs, "copy", O_RDONLY, 0), ENOENT);
	assert_ok(dgram_cap_rename(scene.fs, "hello", "../secret"));
	assert_errno(dgram_cap_rename(scene.fs, "..", "d/up"), EBUSY);
	assert_secret_is_untouched();
}

TEST(sockets_stay_within_the_root, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	AUTO_CLOSE int listener = unix_socket(), client = unix_socket();
	struct sockaddr_un address;

	socket_address(&address, "beyond");
	assert_ok(bind(listener, (struct sockaddr *)&address, sizeof(address)));
	assert_ok(listen(listener, 1));
	assert_ok(symlink(working_path("beyond"), "root/out"));
	assert_errno(dgram_cap_connect_socket(scene.fs, client, "out"), ENOENT);
	assert_errno(dgram_cap_connect_socket(scene.fs, client, "../beyond"), ENOENT);
	assert_errno(dgram_cap_bind_socket(scene.fs, client, "out"), EADDRINUSE);
	assert_ok(dgram_cap_bind_socket(scene.fs, client, "../bound"));
	assert_true(file_exists("root/bound") && !file_exists("bound"));
}

TEST(a_bus_under_the_root_is_neither_reached_nor_impersonated)
{
	SCENE scene = scene_over("root", 0);
	AUTO_CLOSE int packets = socket(AF_UNIX, SOCK_SEQPACKET, 0), stream = unix_socket();

	assert_ok(link(bus_socket(), "root/bus"));
	assert_errno(dgram_cap_connect_socket(scene.fs, packets, "bus"), EACCES);
	assert_errno(dgram_cap_connect_socket(scene.fs, stream, "bus"), EPROTOTYPE);
	assert_errno(dgram_cap_bind_socket(scene.fs, packets, "other"), EACCES);
}

static void assert_moving_out_ends_access(unsigned flags)
{
	SCENE scene = scene_over("root", flags);
	dgram_cap *file = made(dgram_cap_lookup(scene.fs, "d/a", 0));

	assert_ok(dgram_cap_chdir(scene.fs, "d"));
	assert_ok(rename("root/d", "root/d2"));
	assert_string_equal(granted_text(scene.fs, "a"), "a\n");
	assert_ok(rename("root/d2", "root-not"));
	assert_errno(dgram_cap_open(scene.fs, "../secret", O_RDONLY, 0), ENOENT);
	assert_errno(dgram_cap_open(scene.fs, "a", O_RDONLY, 0), ESTALE);
	assert_errno(dgram_cap_mkdir(scene.fs, "new", 0700), ESTALE);
	assert_int_equal(answer_to(file, TEXT("Oopn\0\0\0\0")), ESTALE);
	assert_ok(rename("root-not", "root/d"));
}

TEST(what_is_moved_out_while_held_is_out_of_reach, .no_bus = true)
{
	assert_moving_out_ends_access(0);
	assert_moving_out_ends_access(DGRAM_CAP_READ_ONLY);
}

static dgram_cap *narrowed(const struct scene *scene, dgram_cap *fs, const char *path)
{
	return dgram_cap_make_fs_op(scene->fs_op_maker, made(dgram_cap_lookup(fs, path, 0)));
}

static void assert_leaving_a_narrower_root_ends_access(unsigned flags)
{
	SCENE scene = scene_over("root", flags);

	file_write("root/d/e/b", "b\n");

	dgram_cap *narrow = made(narrowed(&scene, scene.fs, "d"));
	dgram_cap *narrowest = made(narrowed(&scene, narrow, "/e"));
	dgram_cap *file = made(dgram_cap_lookup(narrow, "/e/b", 0));

	assert_ok(dgram_cap_chdir(narrow, "/e"));
	assert_ok(rename("root/d/e", "root/e"));
	assert_errno(dgram_cap_open(narrow, "b", O_RDONLY, 0), ESTALE);
	assert_errno(dgram_cap_open(narrowest, "/b", O_RDONLY, 0), ESTALE);
	assert_int_equal(answer_to(file, TEXT("Oopn\0\0\0\0")), ESTALE);
	assert_ok(rename("root/e", "root/d/e"));
	assert_string_equal(granted_text(narrowest, "/b"), "b\n");
	assert_int_equal(dgram_cap_access(narrowest, "/b", W_OK), flags ? -1 : 0);
	assert_ok(rename("root/d", "left"));
	assert_errno(dgram_cap_open(narrowest, "/b", O_RDONLY, 0), ESTALE);
	assert_ok(rename("left", "root/d"));
}

TEST(what_leaves_a_narrower_root_for_the_wider_is_out_of_reach, .no_bus = true)
{
	assert_leaving_a_narrower_root_ends_access(0);
	assert_leaving_a_narrower_root_ends_access(DGRAM_CAP_READ_ONLY);
}

TEST(roots_nest_only_so_deep, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *fs = scene.fs;

	for (int depth = 0; depth < 16; depth++) {
		assert_ok(dgram_cap_mkdir(fs, "/below", 0700));
		fs = made(narrowed(&scene, fs, "/below"));
	}
	assert_ok(dgram_cap_mkdir(fs, "/below", 0700));
	assert_null_errno(narrowed(&scene, fs, "/below"), ELOOP);
	made(narrowed(&scene, fs, "/"));
}

TEST(the_root_itself_may_be_renamed, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(dgram_cap_chdir(scene.fs, "d"));
	assert_ok(rename("root", "renamed"));
	assert_string_equal(granted_text(scene.fs, "a"), "a\n");
}

static void keep_renaming(void)
{
	for (;;) {
		assert_ok(syscall(SYS_renameat2, AT_FDCWD, "root/d", AT_FDCWD, "root/swap",
		                  RENAME_EXCHANGE));
		assert_ok(rename("root/leaves", "left"));
		assert_ok(rename("left", "root/leaves"));
	}
}

TEST(no_race_with_renames_leads_out, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(symlink(working_path(""), "root/swap"));
	assert_ok(mkdir("root/leaves", 0700));

	struct process *renamer = LAUNCH(.function = keep_renaming);

	WAIT_UNTIL(dgram_cap_access(scene.fs, "d/a", F_OK) < 0);
	for (int i = 0; i < 1000; i++) {
		assert_int_equal(dgram_cap_open(scene.fs, "d/secret", O_RDONLY, 0), -1);
		assert_int_equal(dgram_cap_open(scene.fs, "leaves/../secret", O_RDONLY, 0), -1);
	}
	process_kill(renamer);
}

TEST(no_descriptor_of_a_directory_is_given_out, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *stack = directory_open(scene.fs, "d");

	assert_errno(dgram_cap_open(scene.fs, "d", O_PATH | O_DIRECTORY, 0), EISDIR);
	assert_errno(dgram_cap_open(scene.fs, "hello", O_PATH, 0), EINVAL);
	assert_errno(dgram_cap_open(scene.fs, "d", O_TMPFILE | O_RDWR, 0600), EISDIR);
	assert_int_equal(answer_to(stack, TEXT("Oopn\0\0\0\0")), ENOSYS);
	assert_int_equal(answer_to(stack, TEXT("Otra..")), EINVAL);
}

TEST(a_dir_stack_from_a_wider_root_is_not_entered, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);
	dgram_cap *narrow =
		made(dgram_cap_make_fs_op(scene.fs_op_maker, dgram_cap_lookup(scene.fs, "d", 0)));

	assert_int_equal(directory_enter(narrow, directory_open(scene.fs, "d")), EACCES);
	assert_errno(dgram_cap_open(narrow, "/../hello", O_RDONLY, 0), ENOENT);
}

TEST(proc_and_devices_are_refused, .no_bus = true, .needs_root = true)
{
	tree_make();
	mounts_make_private();
	assert_ok(mount("/proc", "root/d/e", NULL, MS_BIND, NULL));
	assert_ok(mount("/dev/null", "root/hello", NULL, MS_BIND, NULL));

	SCENE scene = scene_over("root", 0);

	assert_errno(dgram_cap_open(scene.fs, "d/e/self/status", O_RDONLY, 0), EACCES);
	assert_errno(dgram_cap_open(scene.fs, "hello", O_RDONLY, 0), EACCES);
}

TEST(nothing_becomes_set_id, .no_bus = true)
{
	SCENE scene = scene_over("root", 0);

	assert_ok(close(dgram_cap_open(scene.fs, "new", O_WRONLY | O_CREAT, S_IFCHR | 06755)));
	assert_ok(dgram_cap_mkdir(scene.fs, "folder", 06755));
	assert_errno(dgram_cap_chmod(scene.fs, "new", 04755), EPERM);
	assert_errno(dgram_cap_chmod(scene.fs, "new", 02755), EPERM);
	assert_string_equal(shell("stat -c %%A root/new root/folder"), "-rwxr-xr-x\ndrwxr-xr-x\n");
	assert_ok(chmod("root/new", 04755));
	assert_errno(dgram_cap_open(scene.fs, "new", O_RDWR, 0), EPERM);
	assert_errno(dgram_cap_open(scene.fs, "new", O_RDONLY, 0), EPERM);
}

static void assert_descriptor_cannot_write(dgram_cap *fs, const char *path)
{
	AUTO_CLOSE int fd = dgram_cap_open(fs, path, O_RDONLY, 0);
	const char *again = text_format("/proc/self/fd/%d", fd);

	assert_ok(fd);
	assert_errno(fchmod(fd, 0666), EROFS);
	assert_errno(fchown(fd, getuid(), getgid()), EROFS);
	assert_errno(futimens(fd, NULL), EROFS);
	assert_errno(fsetxattr(fd, "user.x", "", 0, 0), EROFS);
	assert_errno(open(again, O_WRONLY), EROFS);
	assert_errno(truncate(again, 0), EROFS);
	assert_errno(linkat(AT_FDCWD, again, AT_FDCWD, "alias", AT_SYMLINK_FOLLOW), EXDEV);
}

static void read_only_checks(void)
{
	SCENE scene = scene_over("root", DGRAM_CAP_READ_ONLY);
	const struct dgram_cap_time times[2] = { { 0, 0 } };
	AUTO_CLOSE int socket = unix_socket();

	assert_string_equal(granted_text(scene.fs, "d/a"), "a\n");
	assert_descriptor_cannot_write(scene.fs, "d/a");
	assert_errno(dgram_cap_open(scene.fs, "hello", O_WRONLY, 0), EROFS);
	assert_errno(dgram_cap_open(scene.fs, "hello", O_RDONLY | O_TRUNC, 0), EROFS);
	assert_errno(dgram_cap_open(scene.fs, "new", O_RDONLY | O_CREAT, 0600), EROFS);
	assert_errno(dgram_cap_access(scene.fs, "hello", W_OK), EROFS);
	assert_errno(dgram_cap_chmod(scene.fs, "hello", 0600), EROFS);
	assert_errno(dgram_cap_utimes(scene.fs, "hello", times, 0), EROFS);
	assert_errno(dgram_cap_mkdir(scene.fs, "new", 0700), EROFS);
	assert_errno(dgram_cap_rmdir(scene.fs, "d/e"), EROFS);
	assert_errno(dgram_cap_unlink(scene.fs, "hello"), EROFS);
	assert_errno(dgram_cap_rename(scene.fs, "hello", "new"), EROFS);
	assert_errno(dgram_cap_link(scene.fs, "hello", "new"), EROFS);
	assert_errno(dgram_cap_symlink(scene.fs, "hello", "new"), EROFS);
	assert_errno(dgram_cap_bind_socket(scene.fs, socket, "new"), EROFS);
	assert_errno(dgram_cap_connect_socket(scene.fs, socket, "hello"), EROFS);
	assert_ok(mkfifo("root/fifo", 0600));
	assert_errno(dgram_cap_open(scene.fs, "fifo", O_RDONLY, 0), EACCES);
}

TEST(a_read_only_grant_yields_no_way_to_write, .no_bus = true)
{
	read_only_checks();
}

TEST(a_grant_made_without_privilege_is_just_as_read_only, .no_bus = true, .needs_root = true)
{
	if (process_finish(LAUNCH(.argv = ARGV("unshare", "-Urm", "true"), .uid = ALICE))->code !=
	    0)
		test_skip("ordinary users cannot make namespaces here");
	assert_ok(chown(".", ALICE, 0));
	child_run(ALICE, read_only_checks);
}

TEST(a_view_cannot_be_linked_or_renamed_into_a_writable_place, .no_bus = true)
{
	views_need();

	SCENE scene = scene_over("root", 0);
	dgram_cap *members[] = { made(dgram_cap_lookup(scene.fs, "d", DGRAM_CAP_READ_ONLY)),
		                 made(dgram_cap_lookup(scene.fs, "d/e", 0)) };
	dgram_cap *fs = made(dgram_cap_make_fs_op(
		scene.fs_op_maker,
		dgram_cap_make_directory(scene.fab_dir_maker, ARGV("view", "own"), members, 2)));

	assert_descriptor_cannot_write(fs, "/view/a");
	assert_errno(dgram_cap_link(fs, "/view/a", "/own/a"), EROFS);
	assert_errno(dgram_cap_rename(fs, "/view/a", "/own/a"), EROFS);
	assert_ok(dgram_cap_mkdir(fs, "/own/new", 0700));
	assert_errno(dgram_cap_rename(fs, "/own/new", "/view/new"), EXDEV);
	assert_null_errno(dgram_cap_lookup(fs, "/", DGRAM_CAP_READ_ONLY), EOPNOTSUPP);
}

TEST(what_is_mounted_below_is_read_only_too, .no_bus = true, .needs_root = true)
{
	tree_make();
	mounts_make_private();
	assert_ok(mount("none", "root/d/e", "tmpfs", 0, NULL));
	file_write("root/d/e/below", "");

	SCENE scene = scene_over("root", DGRAM_CAP_READ_ONLY);

	assert_descriptor_cannot_write(scene.fs, "d/e/below");
}

static void ask_without_namespaces(void)
{
	SCENE scene = scene_empty();

	/* A process whose ids have no mapping can neither mount nor make a user namespace. */
	assert_ok(unshare(CLONE_NEWUSER));
	assert_null_errno(dgram_cap_directory(scene.loop, ".", DGRAM_CAP_READ_ONLY), EOPNOTSUPP);
}

TEST(without_a_mount_there_is_no_read_only_grant, .no_bus = true)
{
	if (RUN("unshare", "-U", "true")->code != 0)
		test_skip("there are no user namespaces here");
	child_run(0, ask_without_namespaces);
}
