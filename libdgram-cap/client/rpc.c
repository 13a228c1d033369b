#include "libdgram-cap/client/rpc.h"

int request_call(struct request *request, dgram_cap *target, const char *tag, const char *signature,
                 ...)
{
	dgram_cap *awaited = awaited_new(target);
	va_list values;

	if (!awaited)
		return -1;
	va_start(values, signature);

	int result = fields_send(target, awaited, tag, signature, values);

	va_end(values);
	result = awaited_finish(awaited, result, &request->answer);
	if (result == 0)
		result = fields_read_answer(&request->fields, &request->answer->content,
		                            request->success,
		                            request->signature ? request->signature : "");
	return public_result(result);
}

int request_take_fd(struct request *request)
{
	request->answer->content.fd_count = 0;
	return request->answer->fds[0];
}
