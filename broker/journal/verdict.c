#include "broker/journal/verdict.h"

#include <errno.h>

#include "util/clock.h"

static bool file_has_sum(FILE *file, const struct journal_commit *commit)
{
	struct journal_sum sum = { 0 };
	char chunk[8192];

	for (uint64_t offset = sizeof(struct journal_header); offset < commit->size;) {
		size_t size = (size_t)MIN(commit->size - offset, sizeof(chunk));

		if (size % JOURNAL_ALIGNMENT != 0 || fread(chunk, 1, size, file) != size)
			return false;
		journal_sum_add(&sum, chunk, size);
		offset += size;
	}
	return sum.low == commit->sum.low && sum.high == commit->sum.high;
}

/* A broker without /proc has no boot id. Then the file must have changed since the boot. */
static bool file_is_of_this_boot(FILE *file, const struct journal_header *header)
{
	char boot[BOOT_ID_SIZE];
	struct stat status;

	boot_identify(boot);
	if (boot[0] && header->boot[0])
		return memcmp(header->boot, boot, sizeof(boot)) == 0;
	return fstat(fileno(file), &status) == 0 &&
	       ((uint64_t)status.st_ctime + 1) * SECOND + clock_read(CLOCK_BOOTTIME) >=
	               clock_read(CLOCK_REALTIME);
}

struct journal_verdict journal_verdict_of(FILE *file)
{
	struct journal_header header = { 0 };
	size_t size = fread(&header, 1, sizeof(header), file);
	const struct journal_commit *commit = &header.commits[header.commit_count % 2];

	if (size > 0 && memcmp(header.magic, JOURNAL_MAGIC, sizeof(header.magic)) != 0)
		return (struct journal_verdict){ -EINVAL };
	if (size == sizeof(header) && !file_is_of_this_boot(file, &header))
		return (struct journal_verdict){ -ESTALE };
	if (header.version > JOURNAL_VERSION)
		return (struct journal_verdict){ -EPROTONOSUPPORT };
	if (size < sizeof(header) || header.version != JOURNAL_VERSION ||
	    commit->check != journal_commit_check(commit, header.commit_count))
		return (struct journal_verdict){ -EBADMSG };

	struct journal_verdict verdict = { 0, commit->size, commit->queued, header.queues_file,
		                           header.stopped };

	if (commit->size < sizeof(header))
		verdict.result = -ENOSPC;
	else if (!file_has_sum(file, commit))
		verdict.result = -EBADMSG;
	return verdict;
}
