/* Loads the plug-in that it is given five times. Fails if that goes wrong or leaks descriptors. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static int descriptors_count(void)
{
	int count = 0;

	for (int fd = 0; fd < 256; fd++)
		count += fcntl(fd, F_GETFD) >= 0;
	return count;
}

int main(int argc, char **argv)
{
	int after_first = 0, status;

	for (int load = 0; load < 5 && argc == 2; load++) {
		void *plug_in = dlopen(argv[1], RTLD_NOW);
		int (*run)(void) = plug_in ? (int (*)(void))dlsym(plug_in, "guest_run") : NULL;

		if (!run || run() < 0) {
			perror(run ? "guest_run" : dlerror());
			return 1;
		}
		dlclose(plug_in);
		if (load == 0)
			after_first = descriptors_count();
	}
	if (fork() == 0)
		_exit(0);
	return wait(&status) < 0 || status != 0 || descriptors_count() != after_first;
}
