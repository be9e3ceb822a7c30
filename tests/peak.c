/* Runs a command, and writes its peak resident memory in bytes to the file "peak".
 *
 * A child inherits its parent's peak, so Python, which is large, cannot measure a command itself. */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **words) {
    if (count < 2) return 125;
    pid_t child = fork();
    if (child == 0) {
        execv(words[1], words + 1);
        _exit(127);
    }
    int status;
    struct rusage usage;
    FILE *file = child > 0 && wait4(child, &status, 0, &usage) == child ? fopen("peak", "w") : NULL;
    if (!file) return 125;
#ifdef __APPLE__
    long unit = 1;
#else
    long unit = 1024;
#endif
    fprintf(file, "%ld\n", usage.ru_maxrss * unit);
    fclose(file);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
