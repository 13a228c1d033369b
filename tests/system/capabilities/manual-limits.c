/* The manual gives each limit and default as the code has it. For a new one, add a line here. */
#include "tests/system/project/limits.h"

static const struct limit limits[] = {
	{ "include/dgram/cap.h", "DGRAM_CAP_DATA_MAX", "dgram-cap.7", "% bytes of data" },
	{ "include/dgram/cap.h", "DGRAM_CAP_FDS_MAX", "dgram-cap.7", "% descriptors in a" },
	{ "include/dgram/cap.h", "DGRAM_CAP_OBJECTS_MAX", "dgram-cap.7", "% objects or" },
	{ "include/dgram/cap_fs.h", "DGRAM_CAP_STANDARD", "dgram-grant.1", "PLASH_CAPS=%;exec" },
	{ "include/dgram/cap_fs.h", "DGRAM_FS_NAME_MAX", "dgram-fs.conf.5", "1 to % letters" },
	{ "include/dgram/cap_fs.h", "DGRAM_FS_PORT", "dgram-fs.8", "holds port %" },
	{ "libdgram-cap/core/child.h", "CHILDREN_MAX", "dgram-cap.7", "% programs" },
	{ "libdgram-cap/conn/connection.h", "CONNECTION_BACKLOG_FDS_MAX", "dgram-cap.7",
	  "% descriptors of unread" },
	{ "libdgram-cap/conn/connection.h", "CONNECTION_BACKLOG_MAX", "dgram-cap.7",
	  "than % bytes or" },
	{ "libdgram-cap/conn/connection.h", "CONNECTION_REFERENCES_MAX", "dgram-cap.7",
	  "% references" },
	{ "libdgram-cap/core/loop.h", "LOOP_DEFAULT_DESCRIPTORS", "dgram_cap_loop_new.3",
	  "it may hold: %" },
	{ "libdgram-cap/core/loop.h", "LOOP_DEFAULT_MEMORY", "dgram_cap_loop_new.3",
	  "loop may hold: %" },
	{ "libdgram-cap/core/tree.h", "TREE_DEPTH_MAX", "dgram-cap.7", "% deep" },
	{ "libdgram-cap/core/tree.h", "TREE_NODES_MAX", "dgram-cap.7", "% nodes" },
	{ "libdgram-cap/core/tree.h", "TREE_TEXT_MAX", "dgram-cap.7", "% bytes of strings" },
	{ "libdgram-cap/files/union.h", "UNION_MEMBERS_MAX", "dgram-cap.7",
	  "union of more than %" },
	{ "libdgram-cap/files/real_socket.h", "CONNECT_SECONDS", "dgram-cap.7", "in % seconds" },
	{ "libdgram-cap/files/real.h", "ROOTS_DEPTH_MAX", "dgram-cap.7", "% narrower roots" },
	{ "libdgram-cap/objects/exec_args.h", "EXEC_FDS_MAX", "dgram-cap.7", "number below %" },
	{ "libdgram-cap/objects/fs_exec.c", "EXEC_SCRIPTS_MAX", "dgram-cap.7", "% scripts" },
	{ "libdgram-cap/objects/script.h", "SCRIPT_LINE_MAX", "dgram-cap.7",
	  "line of more than %" },
	{ "libdgram-cap/files/stack.h", "STACK_DEPTH_MAX", "dgram-cap.7", "% directories deep" },
	{ "libdgram-cap/objects/walk.h", "WALK_LINKS_MAX", "dgram-cap.7", "% symlinks" },
	{ "libdgram-cap/objects/walk.h", "WALK_STEPS_MAX", "dgram-cap.7", "% names" },
	{ "services/fs/process_loops.h", "LEAST_DESCRIPTORS", "dgram-fs.8",
	  "at first % descriptors" },
	{ "services/fs/process_loops.h", "LEAST_MEMORY_KIB", "dgram-fs.8", "and % KiB" },
	{ "services/fs/settings.h", "DEFAULT_TOTAL_USERS", "dgram-fs.conf.5", "users = %" },
	{ "services/fs/settings.h", "DEFAULT_USER_DESCRIPTORS", "dgram-fs.conf.5",
	  "descriptors = %" },
	{ "services/fs/settings.h", "DEFAULT_USER_MEMORY_MIB", "dgram-fs.conf.5",
	  "memory-mib = %" },
	{ "services/fs/settings.h", "SETTINGS_DESCRIPTORS_MIN", "dgram-fs.conf.5", "at least %" },
	{ "services/fs/settings.h", "SETTINGS_GRANTS_MAX", "dgram-fs.conf.5", "% sections" },
	{ "services/fs/settings.h", "SETTINGS_LIMIT_MAX", "dgram-fs.conf.5", "over %" },
};

TEST(each_limit_is_stated_with_its_value, .no_bus = true)
{
	expect_limits(limits, ARRAY_SIZE(limits));
}
