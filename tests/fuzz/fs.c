/* The requests of dgram-fs: a grant goes only by its own name, to the local users that it lists. */
#include "services/fs/settings.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(struct reader *input)
{
	static char directory[] = "/";
	struct access readers = { .count = 1,
		                  .entries = &(struct access_entry){ .group = true, .id = 2 } };
	struct access writers = { .count = 1, .entries = &(struct access_entry){ .id = 1 } };
	struct grant grants[] = { { "docs", directory, &readers, &writers }, { "doc", directory } };
	const struct settings settings = { grants, ARRAY_SIZE(grants) };
	const struct groups groups = { &(gid_t){ fuzz_below(input, 4) }, 1 };
	struct dgram_message request = fuzz_message(input);
	char name[DGRAM_LEN - FS_NAME_OFFSET] = "docs";
	struct description description;

	request.sender.uid = fuzz_below(input, 4);
	request.sender.gid = fuzz_below(input, 4);
	if (fuzz_below(input, 2))
		fuzz_name(input, name, sizeof(name));
	fs_request_encode(request.data, name);
	fuzz_spoil(input, request.data, DGRAM_LEN);

	struct decision decision = settings_decide(&settings, &request, groups);
	bool named = memcmp(request.data, "\1\0\0\0docs", sizeof("\1\0\0\0docs")) == 0;
	bool listed = request.sender.uid == 1 || request.sender.gid == 2 || groups.ids[0] == 2;
	bool due = named && listed && request.sender.site == 0;

	assert_int_equal(decision.status == FS_GRANTED, due);
	assert_ptr_equal(decision.grant, due ? &grants[0] : NULL);
	if (due)
		assert_int_equal(decision.read_only, request.sender.uid != 1);
	if (due || decision.status == FS_NOT_FOUND)
		assert_true(fs_describe(&description, request.data));
}
