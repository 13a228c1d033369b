/* Whether the process ids in /proc mean what they mean to this process. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/*
 * Whether /proc is that of this process's pid namespace. In a sandbox it may be missing, or be that
 * of another namespace, where the same number names another process.
 *
 * "NSpid" lists our pid in each namespace from that of /proc down to our own, so it must have one
 * entry. A kernel without pid namespaces has only the line "Pid", which comes earlier.
 */
static inline bool proc_is_ours(void)
{
	FILE *status = fopen("/proc/self/status", "re");
	char line[128], own[sizeof("\t-2147483648\n")];
	bool ours = false;

	if (!status)
		return false;
	snprintf(own, sizeof(own), "\t%d\n", getpid());
	while (fgets(line, sizeof(line), status))
		if (strncmp(line, "Pid:", strlen("Pid:")) == 0 ||
		    strncmp(line, "NSpid:", strlen("NSpid:")) == 0)
			ours = strcmp(strchr(line, ':') + 1, own) == 0;
	fclose(status);
	return ours;
}
