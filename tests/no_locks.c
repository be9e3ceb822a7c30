/* Preloaded, it fails every file lock with the error number in LOCK_ERROR, as some cluster storage does. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>

int fcntl64(int file, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) {
    errno = atoi(getenv("LOCK_ERROR"));
    return -1;
  }
  int (*real)(int, int, ...) = dlsym(RTLD_NEXT, "fcntl64");
  return real(file, command, argument);
}

int fcntl(int file, int command, ...) __attribute__((alias("fcntl64")));
