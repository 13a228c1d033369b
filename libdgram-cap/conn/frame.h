/* The layout of frames and ids, as dgram-cap(7) gives it. */
#pragma once

#include <sys/socket.h>

#include "libdgram-cap/core/buffer.h"

#define FRAME_HEADER_SIZE (TAG_SIZE + 2 * WORD_SIZE)
#define INVOKE_HEADER_SIZE(cap_count) (TAG_SIZE + (2 + (cap_count)) * WORD_SIZE)
#define FRAME_PAYLOAD_MAX (INVOKE_HEADER_SIZE(DGRAM_CAP_OBJECTS_MAX) + DGRAM_CAP_DATA_MAX)
#define FRAME_PADDED(size) (((size) + 3) / 4 * 4)

enum id_namespace {
	NAMESPACE_RECEIVER,
	NAMESPACE_SENDER,
	NAMESPACE_SENDER_ONCE,
};

#define ID_MAKE(index, space) ((uint32_t)(index) << 8 | (space))
#define ID_INDEX(id) ((id) >> 8)
#define ID_NAMESPACE(id) ((id)&0xff)

union descriptor_space {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(DGRAM_CAP_FDS_MAX * sizeof(int))];
};
