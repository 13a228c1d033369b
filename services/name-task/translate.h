/* From the EMAS records to the name service's datagrams, and back. */
#pragma once

#include "protocol/services/name_task.h"
#include "protocol/services/names.h"

/* A change is asked for on behalf of whoever sent `message`. */
struct names_datagram translate_request(const struct emas_request *request,
                                        const struct dgram_message *message, uint64_t id);

/* Fills in all but the header. `site` is where the name service is. */
struct emas_answer translate_reply(const struct names_datagram *reply, uint32_t site);
