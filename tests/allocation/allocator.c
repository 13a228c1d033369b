/* This is built without sanitizers, because they allocate before they are ready. */
#include "tests/allocation/allocator.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define LIVE_MAX 65536

static struct {
	void *(*malloc)(size_t size);
	void *(*realloc)(void *memory, size_t size);
	void (*free)(void *memory);
} real;

static struct allocation_plan *_Atomic followed;

/* The live blocks, oldest first. Addresses are inverted, so that LeakSanitizer sees no pointer. */
static struct {
	atomic_flag busy;
	struct allocation_plan *plan;
	size_t count;
	uintptr_t inverted[LIVE_MAX];
} blocks;

/* A sanitizer's allocator. These are NULL without a sanitizer. */
void *sanitizer_malloc(size_t size) __asm__("__interceptor_malloc") __attribute__((weak));
void *sanitizer_realloc(void *memory, size_t size) __asm__("__interceptor_realloc")
	__attribute__((weak));
void sanitizer_free(void *memory) __asm__("__interceptor_free") __attribute__((weak));

/* Frees what glibc keeps for good. */
void glibc_free_all(void) __asm__("__libc_freeres") __attribute__((weak));

static void *real_function(void *sanitizers, const char *name)
{
	return sanitizers ? sanitizers : dlsym(RTLD_NEXT, name);
}

/* Returns false to the calloc() that dlsym() makes before glibc 2.34, which may fail. */
static bool real_find(void)
{
	static volatile bool finding;

	if (real.free || finding)
		return real.free;
	finding = true;
	real.malloc = real_function(sanitizer_malloc, "malloc");
	real.realloc = real_function(sanitizer_realloc, "realloc");
	real.free = real_function(sanitizer_free, "free");
	return true;
}

static void blocks_lock(void)
{
	while (atomic_flag_test_and_set(&blocks.busy))
		sched_yield();
}

static void *block_note(void *memory, struct allocation_plan *plan)
{
	if (!memory || !plan)
		return memory;
	blocks_lock();
	if (blocks.count == LIVE_MAX)
		abort();
	blocks.inverted[blocks.count++] = ~(uintptr_t)memory;
	blocks.plan = plan;
	plan->live++;
	atomic_flag_clear(&blocks.busy);
	return memory;
}

/* Returns the plan that the block was made under, or NULL. */
static struct allocation_plan *block_forget(const void *memory)
{
	struct allocation_plan *plan = NULL;

	blocks_lock();
	for (size_t i = blocks.count; !plan && i-- > 0;) {
		if (blocks.inverted[i] != ~(uintptr_t)memory)
			continue;
		blocks.inverted[i] = blocks.inverted[--blocks.count];
		plan = blocks.plan;
		plan->live--;
	}
	atomic_flag_clear(&blocks.busy);
	return plan;
}

static bool allocation_fails(void)
{
	struct allocation_plan *plan = followed;
	unsigned number = plan ? ++plan->asked : 0;

	if (!real_find())
		return true;
	if (!plan || number < plan->first || number > plan->last)
		return false;
	plan->failed++;
	errno = ENOMEM;
	return true;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
void *malloc(size_t size)
{
	return allocation_fails() ? NULL : block_note(real.malloc(size), followed);
}

/* musl's calloc() calls our malloc(), so passing this on would count the block twice. */
void *calloc(size_t count, size_t size)
{
	void *memory = reallocarray(NULL, count, size);

	if (memory)
		explicit_bzero(memory, count * size);
	return memory;
}

void *realloc(void *memory, size_t size)
{
	if (!memory)
		return malloc(size);
	if (allocation_fails())
		return NULL;

	struct allocation_plan *earlier = block_forget(memory);

	return block_note(real.realloc(memory, size), earlier);
}

/* A sanitizer has a reallocarray() of its own, which does not call realloc(). */
void *reallocarray(void *memory, size_t count, size_t size)
{
	if (!__builtin_mul_overflow(count, size, &size))
		return realloc(memory, size);
	errno = ENOMEM;
	return NULL;
}

void free(void *memory)
{
	if (!memory || !real_find())
		return;
	block_forget(memory);
	real.free(memory);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

void allocator_follow(struct allocation_plan *plan)
{
	followed = plan;
}

static void allocator_in_child(void)
{
	followed = NULL;
	blocks.count = 0;
	atomic_flag_clear(&blocks.busy);
}

__attribute__((constructor)) static void allocator_start(void)
{
	const char *path = getenv(PLAN_VARIABLE);

	pthread_atfork(NULL, NULL, allocator_in_child);
	if (!path)
		return;

	int fd = open(path, O_RDWR | O_CLOEXEC);

	followed = mmap(NULL, sizeof(*followed), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (followed == MAP_FAILED)
		abort();
	close(fd);
}

__attribute__((destructor)) static void allocator_finish(void)
{
	if (followed && glibc_free_all && !sanitizer_free)
		glibc_free_all();
}
