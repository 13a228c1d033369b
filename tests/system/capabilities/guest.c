/* libdgram-cap in a program that closes its standard descriptors, or those of the library. */
#include "tests/rig/decoy.h"
#include "tests/rig/transfers.h"
#include "tests/system/capabilities/wire.h"

#define FDS_SEEN 64 /* more than any of these tests opens */

static uint64_t open_fds(void)
{
	uint64_t open = 0;

	for (int fd = 0; fd < FDS_SEEN; fd++)
		open |= (uint64_t)(fcntl(fd, F_GETFD) >= 0) << fd;
	return open;
}

static uint64_t standard_seen;

static void note_standard_fds(void *context, const struct dgram_cap_message *request,
                              dgram_cap *reply)
{
	(void)context;
	(void)request;
	standard_seen |= open_fds() & 07;
	assert_ok(dgram_cap_invoke(reply, TEXT("Okay")));
}

static void work_without_standard_fds(void)
{
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		close(fd);

	SCENE scene = scene_over("root", 0);
	dgram_cap *watcher = made(dgram_cap_new(scene.loop, note_standard_fds, NULL, NULL, 0));
	AUTO_CLOSE int file = dgram_cap_open(scene.fs, "/d/a", O_RDONLY, 0);
	AUTO_CLOSE int far = dgram_cap_make_connection(scene.conn_maker, &watcher, 1);
	AUTO_CLOSE int offer = dgram_cap_offer(scene.fs, NULL, 0);
	const struct dgram_cap_message with_fd = { "Look", 4, .fds = &file, .fd_count = 1 };
	dgram_cap *remote;

	assert_true(file > STDERR_FILENO && far > STDERR_FILENO && offer > STDERR_FILENO);
	assert_ok(dgram_cap_chdir(scene.fs, "/d/e"));
	assert_ok(dgram_cap_connect(scene.loop, far, NULL, 0, &remote, 1, 0));
	assert_int_equal(answer_to(remote, &with_fd), 0);
	assert_int_equal(answer_to(watcher, &with_fd), 0);
	assert_int_equal(standard_seen, 0);
}

TEST(no_descriptor_takes_the_place_of_a_standard_one, .no_bus = true)
{
	tree_make();
	child_run(0, work_without_standard_fds);
}

static void ignore_answer(void *context, const struct dgram_cap_message *answer)
{
	(void)context;
	(void)answer;
}

/* A loop with a descriptor of every sort. Returns the far end of a connection that is not read. */
static int scene_fill(struct scene *scene)
{
	const int fd = STDIN_FILENO;
	const struct dgram_cap_message with_fd = { "Look", 4, .fds = &fd, .fd_count = 1 };
	dgram_cap *idle;
	int ends[2];

	*scene = scene_over("root", 0);
	assert_ok(dgram_cap_chdir(scene->fs, "/d/e"));
	assert_ok(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	assert_ok(dgram_cap_connect(scene->loop, ends[0], NULL, 0, &idle, 1, 0));
	close(ends[0]);

	/* One descriptor comes with half a frame, one waits to be sent, and one to be delivered. */
	wire_write(ends[1], spell("MSG!"), fd);
	assert_ok(dgram_cap_loop_run(scene->loop, 0));
	assert_ok(dgram_cap_invoke(idle, &(struct dgram_cap_message){ blank(1 << 20), 1 << 20 }));
	assert_ok(dgram_cap_invoke(idle, &with_fd));
	assert_ok(dgram_cap_invoke(made(dgram_cap_return_cont(scene->loop, ignore_answer, NULL)),
	                           &with_fd));
	return ends[1];
}

/* Replaces the loop's descriptor of this rank, or returns false if the loop has fewer. */
static bool survive_replacement(int rank)
{
	uint64_t before = open_fds();
	struct scene scene;
	int far = scene_fill(&scene);
	uint64_t kept = open_fds() & ~before & ~(UINT64_C(1) << far);
	bool exists = rank < __builtin_popcountll(kept);

	for (int i = 0; i < rank; i++)
		kept &= kept - 1;

	struct decoy decoy = exists ? decoy_place(__builtin_ctzll(kept)) : (struct decoy){ 0 };

	close(far);

	int file = dgram_cap_open(scene.fs, "../a", O_RDONLY, 0);

	assert_true(file >= 0 || (exists && (errno == EBADF || errno == ECONNRESET)));
	fd_close(&file);
	scene_clear(&scene);
	if (exists)
		decoy_expect_untouched(decoy);
	assert_int_equal(open_fds(), before);
	return exists;
}

TEST(each_descriptor_that_the_program_has_reused_is_left_alone, .no_bus = true)
{
	int count = 0;

	tree_make();
	while (survive_replacement(count))
		count++;
	/* The poller, its wakeup, three sockets, three directories, and those of three messages. */
	assert_int_equal(count, 11);
}

TEST(a_directory_that_the_program_has_opened_in_place_of_the_root_is_not_served, .no_bus = true)
{
	static const char *const paths[] = { ".", "root" };

	tree_make();
	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		struct scene scene = scene_empty();
		uint64_t before = open_fds();
		dgram_cap *fs = made(dgram_cap_fs_op(dgram_cap_directory(scene.loop, "root", 0)));
		AUTO_CLOSE int number = __builtin_ctzll(open_fds() & ~before);
		AUTO_CLOSE int own = open(paths[i], O_RDONLY | O_CLOEXEC);

		assert_ok(dup2(own, number));
		assert_errno(dgram_cap_unlink(fs, "/secret"), EBADF);
		scene_clear(&scene);
		assert_ok(fcntl(number, F_GETFD));
	}
	assert_true(file_exists("secret"));
}
