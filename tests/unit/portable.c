/* The stand-ins for what a C library or a kernel may lack. */
#include "util/portable.h"

#include "tests/rig/sandbox.h"
#include "util/descriptors.h"
#include "util/error_name.h"

#define FIRST 100
#define COUNT 300 /* more than one read of /proc/self/fd gives */

static void expect_only_a_range_to_close(void)
{
	for (int fd = FIRST; fd < FIRST + COUNT; fd++)
		assert_ok(dup2(STDIN_FILENO, fd));

	assert_ok(descriptors_close_range(FIRST + 1, FIRST, 0));
	assert_ok(descriptors_close_range(FIRST + 1, ~0U, CLOSE_RANGE_CLOEXEC));
	for (int fd = FIRST; fd < FIRST + COUNT; fd++)
		assert_int_equal(fcntl(fd, F_GETFD), fd == FIRST ? 0 : FD_CLOEXEC);

	assert_ok(descriptors_close_range(FIRST + 1, FIRST + COUNT - 2, 0));
	for (int fd = FIRST; fd < FIRST + COUNT; fd++)
		assert_int_equal(close(fd), fd == FIRST || fd == FIRST + COUNT - 1 ? 0 : -1);
}

TEST(a_range_of_descriptors_is_closed, .no_bus = true)
{
	expect_only_a_range_to_close();
}

TEST(a_range_of_descriptors_is_closed_without_close_range, .no_bus = true)
{
	syscall_deny(SYSCALL_CLOSE_RANGE, ENOSYS);
	expect_only_a_range_to_close();
}

static void close_with_no_way_to(void)
{
	syscall_deny(SYS_getdents64, EACCES);
	assert_errno(descriptors_close_range(FIRST, ~0U, 0), EACCES);
}

TEST(a_range_that_cannot_be_closed_is_an_error, .no_bus = true)
{
	syscall_deny(SYSCALL_CLOSE_RANGE, EPERM);
	child_run(0, close_with_no_way_to);
}

TEST(a_semaphore_is_awaited_until_its_deadline, .no_bus = true)
{
	uint64_t deadline = deadline_after(20);
	sem_t semaphore;

	assert_ok(sem_init(&semaphore, 0, 1));
	assert_ok(semaphore_wait_until(&semaphore, NEVER));
	assert_errno(semaphore_wait_until(&semaphore, 0), ETIMEDOUT);
	assert_errno(semaphore_wait_until(&semaphore, deadline), ETIMEDOUT);
	assert_true(clock_now() + MILLISECOND >= deadline);
}

TEST(each_error_that_the_c_library_knows_has_a_name, .no_bus = true)
{
	assert_string_equal(error_name(ENOENT), "ENOENT");
	assert_string_equal(error_name(EWOULDBLOCK), "EAGAIN");
	assert_string_equal(error_name(ENOTSUP), "EOPNOTSUPP");
	assert_string_equal(error_name(0), "EUNKNOWN");
	for (int error = 1; error <= EHWPOISON; error++)
		if (!strstr(strerror(error), "Unknown") && !strstr(strerror(error), "No error"))
			assert_string_not_equal(error_name(error), "EUNKNOWN");
}
