#include "libdgram/conn/lifeline.h"

#include <sys/mman.h>

void lifelines_add(struct lifelines *lifelines, int fd)
{
	void *mapping = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE, fd, 0);

	if (mapping == MAP_FAILED)
		return;

	void **place = &lifelines->mappings[lifelines->count++ % LIFELINES_MAX];

	if (*place)
		munmap(*place, 1);
	*place = mapping;
}

void lifelines_release(struct lifelines *lifelines)
{
	for (size_t i = 0; i < MIN(lifelines->count, LIFELINES_MAX); i++)
		munmap(lifelines->mappings[i], 1);
	*lifelines = (struct lifelines){ 0 };
}
