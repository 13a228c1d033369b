/* What the tests of packet mode share: one agent, and a client that takes its steps by hand. */
#pragma once

#include "protocol/services/agents.h"
#include "tests/system/agents/agents.h"

static inline int echo_join(const char *config)
{
	gateway_start(config);
	return agent_join("echo");
}

/* Waits until the gateway has dealt with this many datagrams at the agent's port. */
static inline void await_received(uint64_t count)
{
	WAIT_UNTIL(bus_port(ECHO).received == count && agent_connected("echo"));
}

/* One step of the protocol by hand, for a client that then does not play its part. */
static inline uint32_t step_start(dgram_conn *conn, struct agent_datagram datagram)
{
	char data[DGRAM_LEN];
	uint32_t call;

	agent_datagram_encode(data, &datagram);
	assert_ok(dgram_conn_call_start(conn, dgram_local(ECHO), data, sizeof(data), &call, 0));
	return call;
}

static inline enum agent_status step_status(dgram_conn *conn, uint32_t call)
{
	struct dgram_message answer;

	assert_ok(dgram_conn_call_wait(conn, call, &answer, PATIENCE_MS));
	return agent_datagram_decode(answer.data).status;
}

static inline uint32_t upload_announce(dgram_conn *conn, uint64_t ticket, size_t size)
{
	struct agent_datagram call = { AGENT_CALL, .size = (uint32_t)size, .ticket = ticket };

	assert_ok(dgram_conn_unique(conn, &call.port, 0));
	return step_start(conn, call);
}
