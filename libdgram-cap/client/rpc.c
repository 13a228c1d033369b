#include "libdgram-cap/client/rpc.h"

int rpc_call(struct rpc *rpc, dgram_cap *target, const char *tag, const char *signature, ...)
{
	dgram_cap *reply = blocking_call_new(target);
	va_list values;

	if (!reply)
		return -1;
	va_start(values, signature);

	int result = fields_send(target, reply, tag, signature, values);

	va_end(values);
	result = blocking_call_finish(reply, result, &rpc->answer);
	if (result == 0)
		result = fields_read_answer(&rpc->fields, &rpc->answer->content, rpc->success,
		                            rpc->signature ? rpc->signature : "");
	return public_result(result);
}

int rpc_take_fd(struct rpc *rpc)
{
	rpc->answer->content.fd_count = 0;
	return rpc->answer->fds[0];
}
