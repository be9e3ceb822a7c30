/* Preloaded into a writer, it makes the FAULT_AT-th write or sync go wrong.
 *
 * FAULT=kill    dies there, after half of a write
 * FAULT=once    fails that call alone
 * FAULT=full    fails that write and every later one, as a full disk does
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static long calls;

/* The first letter of the fault for this call, or 0. */
static char fault(void) {
  const char kind = getenv("FAULT")[0];
  const long at = atol(getenv("FAULT_AT"));
  return ++calls == at || (kind == 'f' && calls > at) ? kind : 0;
}

ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset) {
  ssize_t (*real)(int, const void *, size_t, off64_t) = dlsym(RTLD_NEXT, "pwrite64");
  const char kind = fault();
  if (kind == 'k') {
    real(file, bytes, count / 2, offset);
    raise(SIGKILL);
  }
  errno = kind == 'f' ? ENOSPC : EIO;
  return kind ? -1 : real(file, bytes, count, offset);
}

ssize_t pwrite(int file, const void *bytes, size_t count, off_t offset) {
  return pwrite64(file, bytes, count, offset);
}

/* A killed process loses nothing that it wrote, so the sync itself can be left out. */
int fsync(int file) {
  (void)file;
  const char kind = fault();
  if (kind == 'k') raise(SIGKILL);
  errno = EIO;
  return kind ? -1 : 0;
}

int fdatasync(int file) { return fsync(file); }

__attribute__((destructor)) static void report(void) { fprintf(stderr, "calls %ld\n", calls); }
