/* Frames from two other sites, whose brokers keep to the stream but may say anything in it. */
#include "broker/sites/stream.h"
#include "tests/fuzz/actors.h"
#include "tests/fuzz/steps.h"

#define FIRST_SITE 2
#define SITES 2
#define RECENT_FRAMES 4
#define BURST_FRAMES 40
#define MEETING_SIZE (2 * DGRAM_LEN)

static struct remote {
	struct stream stream;
	struct frame recent[RECENT_FRAMES]; /* to or from it, which the next frame takes up */
	unsigned count;
} remotes[SITES];

static struct peer *link_peer;

static void link_tell(struct frame frame)
{
	dispatch_frames(link_peer, &frame, 1);
	engine_run(link_peer->bus);
}

static void remote_remember(struct remote *remote, const struct frame *frame)
{
	remote->recent[remote->count++ % RECENT_FRAMES] = *frame;
}

static void remote_hear(struct remote *remote, const struct frame *frame)
{
	struct piece piece = frame_piece(frame);
	struct frame taken;

	if (piece.session != remote->stream.session)
		stream_restart(&remote->stream, piece.session);
	stream_release(&remote->stream, piece.taken);
	if (stream_take_piece(&remote->stream, frame, &taken))
		remote_remember(remote, &taken);
}

/* Carries all that either side has to say, until both are quiet. */
static void link_carry(void)
{
	struct frame frame;

	for (bool moved = true; moved;) {
		moved = false;
		for (; peer_output(link_peer, &frame, 1) > 0; moved = true)
			if (frame.type == FRAME_PIECE)
				remote_hear(&remotes[frame.to_site - FIRST_SITE], &frame);
		for (uint8_t i = 0; i < SITES; i++) {
			for (; stream_next_piece(&remotes[i].stream, &frame); moved = true) {
				frame.to_site = FIRST_SITE + i;
				link_tell(frame);
			}
		}
		engine_run(link_peer->bus);
	}
}

static void link_report(void)
{
	for (uint8_t i = 0; i < SITES; i++)
		link_tell((struct frame){ FRAME_LINK, .to_site = FIRST_SITE + i,
		                          .link.action = LINK_HEARD });
	link_carry();
}

/* Mostly the outcome of a recent frame, or the next of its kind. */
static struct frame frame_choose(const struct remote *remote, struct reader *input)
{
	static const uint8_t types[] = {
		FRAME_SEND,    FRAME_ASK,      FRAME_FORGET,  FRAME_CREDIT, FRAME_CALL,
		FRAME_CANCEL,  FRAME_ANSWER,   FRAME_FAILURE, FRAME_MEET,   FRAME_MEET,
		FRAME_STARTED, FRAME_REDIRECT, FRAME_DATA,    FRAME_WINDOW, FRAME_END,
	};
	unsigned how = read_u8(input);
	struct frame frame = remote->recent[(remote->count - 1 - how % 4) % RECENT_FRAMES];

	frame.type = CHOOSE(input, types);
	frame.flags = how & 0x04 && frame.type >= FRAME_DATA ? FRAME_TO_PROXY : 0;
	if (frame.type == FRAME_ANSWER || frame.type == FRAME_FAILURE)
		frame.to = frame.from;
	if (how & 0x08) {
		frame.serial = (uint32_t)fuzz_number(input);
		frame.to = fuzz_number(input);
		frame.from = fuzz_number(input);
	}
	/* Such as an error and a limit, or a meeting's kind, site, size, timeout and token. */
	for (unsigned i = 0; i < how / 32; i++)
		frame.words[i] = (uint32_t)fuzz_number(input) * (i == 2 ? DGRAM_LEN : 1);
	fuzz_spoil(input, &frame, sizeof(frame));
	return frame;
}

static void remote_say(struct remote *remote, struct reader *input)
{
	struct frame frame = frame_choose(remote, input);
	unsigned count = fuzz_rarely(input) ? fuzz_below(input, BURST_FRAMES) : 1;

	remote_remember(remote, &frame);
	while (count-- > 0 && stream_room(&remote->stream) > 0)
		stream_add(&remote->stream, &frame);
	link_carry();
}

/* The first actor, which holds the exported port, does something that concerns a site. */
static void host_act(struct reader *input)
{
	struct actor *host = &actors[0];
	const struct frame *heard = &host->heard;
	unsigned how = read_u8(input);
	uint8_t site = FIRST_SITE + how % SITES;
	uint32_t serial = 1 + how / 2 % 2, at = how & 0x04 ? site : 0;

	if ((!host->peer || host->peer->away) && !actor_arrive(host, input))
		return;

	const struct frame frames[] = {
		{ FRAME_MEET, 0, site, 0, serial, 2, 1,
		  .meeting = { MEET_SEND, at, MEETING_SIZE } },
		{ FRAME_MEET, 0, site, 0, serial, 1, 2,
		  .meeting = { MEET_RECEIVE, at, MEETING_SIZE } },
		{ FRAME_MEET, 0, 0, 0, serial, 1, 0,
		  .meeting = { MEET_RECEIVE_ANY, 0, MEETING_SIZE } },
		{ FRAME_DATA, .serial = serial },
		{ FRAME_END, .serial = serial },
		{ FRAME_CALL, 0, site, 0, ++host->said.serial, 1 },
		{ FRAME_SEND, FRAME_UNMETERED, site, 0, 0, 1, 2 },
		{ FRAME_REPLY, how & 0x08 ? FRAME_FAIL : 0, heard->from_site, 0, heard->serial,
		  heard->from, heard->to, .connection = heard->connection },
	};

	dispatch_frames(host->peer, &CHOOSE(input, frames), 1);
	engine_run(link_peer->bus);
	actor_listen(host, WIRE_PACKET_FRAMES);
	if (host->peer->fault)
		actor_end(host);
	link_carry();
}

/* Its ring is large, so it serves for every input. */
static void remote_start(struct remote *remote)
{
	/* Its first frames take up these: the two ways to meet the host, and a call. */
	static const struct frame first[RECENT_FRAMES] = {
		{ .serial = 1, .to = 1, .from = 2, .meeting = { MEET_SEND, 0, MEETING_SIZE, 100 } },
		{ .serial = 2, .to = 2, .from = 1, .meeting = { MEET_RECEIVE, 0, MEETING_SIZE } },
		{ .serial = 3, .to = 1, .from = WIRE_REPLY_PORT_FIRST },
	};

	if (!remote->stream.ring)
		assert_int_equal(stream_init(&remote->stream), 0);
	*remote = (struct remote){ .stream.ring = remote->stream.ring };
	memcpy(remote->recent, first, sizeof(first));
}

static void link_start(struct bus *bus)
{
	assert_int_equal(peer_new(&link_peer, bus, (struct identity){ 0 }, 0), 0);
	for (size_t i = 0; i < SITES; i++)
		remote_start(&remotes[i]);
	link_tell((struct frame){ FRAME_LINK, .link.action = LINK_ATTACH });
	link_tell((struct frame){ FRAME_LINK, .to = 1, .from = 1, .link.action = LINK_EXPORT });
	link_tell((struct frame){ FRAME_LINK, .to_site = FIRST_SITE, .to = 1, .from = 3,
	                          .link.action = LINK_MAP });
	link_report();
}

void fuzz_one(struct reader *input)
{
	link_start(actors_start(read_u8(input)));
	while (fuzz_more(input)) {
		unsigned choice = fuzz_below(input, 8);

		if (choice < 4)
			remote_say(&remotes[choice % SITES], input);
		else if (choice < 6)
			host_act(input);
		else if (choice < 7)
			actors_play(input, 1, true);
		else
			link_report();
	}
	assert_null(link_peer->fault);
	engine_disconnect(link_peer);
	actors_finish();
}
