/* Preloaded into a writer, it appends every change to a file or a folder to the file TRACE.
 *
 * A record is four 64-bit numbers and some bytes: a letter, an inode, an argument, and the count
 * of those bytes. storage.py replays them. With NO_SWAP set, two names cannot be swapped, as on NFS.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(name) ((typeof(&name))dlsym(RTLD_NEXT, #name))

static int trace = -1;
static dev_t device;

__attribute__((constructor)) static void start(void) {
  struct stat about;
  trace = REAL(open)(getenv("TRACE"), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (fstat(trace, &about)) abort();
  device = about.st_dev;
}

/* One call appends it, so the records of threads and ranks never mix. */
static void record(char kind, int64_t inode, int64_t argument, const void *bytes, size_t count) {
  int64_t head[] = {kind, inode, argument, count};
  struct iovec parts[] = {{head, sizeof head}, {(void *)bytes, count}};
  if ((inode || kind == 'P') && writev(trace, parts, 2) < 0) abort();
}

/* The inode of a file or a folder on the trace's own file system, or 0. */
static int64_t inode_at(int folder, const char *path) {
  struct stat about;
  const int before = errno, failed = fstatat(folder, path, &about, AT_EMPTY_PATH);
  errno = before;
  return failed || about.st_dev != device ? 0 : about.st_ino;
}

/* A change to a folder's names. A second name follows the first after a slash. */
static void record_names(char kind, int folder, const char *path, const char *other, int64_t inode) {
  char names[2 * PATH_MAX];
  snprintf(names, sizeof names, "%s/%s", basename(strdupa(path)), other ? basename(strdupa(other)) : "");
  record(kind, inode_at(folder, dirname(strdupa(path))), inode, names, strlen(names));
}

int open64(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const int is_new = flags & O_CREAT && !inode_at(AT_FDCWD, path);
  const int file = REAL(open64)(path, flags, va_arg(rest, int));
  va_end(rest);
  if (file >= 0 && is_new) record_names('F', AT_FDCWD, path, NULL, inode_at(file, ""));
  if (file >= 0 && flags & O_TRUNC) record('T', inode_at(file, ""), 0, NULL, 0);
  /* A file with no name may get the inode of one that has gone. */
  if (file >= 0 && (flags & O_TMPFILE) == O_TMPFILE) record('G', inode_at(file, ""), 0, NULL, 0);
  return file;
}

int open(const char *path, int flags, ...) __attribute__((alias("open64")));

int mkdir(const char *path, mode_t mode) {
  const int failed = REAL(mkdir)(path, mode);
  if (!failed) record_names('D', AT_FDCWD, path, NULL, inode_at(AT_FDCWD, path));
  return failed;
}

int unlinkat(int folder, const char *path, int flags) {
  const int failed = REAL(unlinkat)(folder, path, flags);
  if (!failed) record_names('U', folder, path, NULL, 0);
  return failed;
}

int unlink(const char *path) { return unlinkat(AT_FDCWD, path, 0); }

int rename(const char *from, const char *to) {
  const int failed = REAL(rename)(from, to);
  if (!failed) record_names('R', AT_FDCWD, from, to, 0);
  return failed;
}

long syscall(long number, ...) {
  static long (*real)(long, ...);
  long a[6];
  va_list rest;
  va_start(rest, number);
  for (int n = 0; n < 6; n++) a[n] = va_arg(rest, long);
  va_end(rest);
  if (number == SYS_renameat2 && getenv("NO_SWAP")) return errno = EINVAL, -1;
  if (!real) real = REAL(syscall);
  const long result = real(number, a[0], a[1], a[2], a[3], a[4], a[5]);
  if (number == SYS_renameat2 && !result) record_names('X', a[0], (char *)a[1], (char *)a[3], 0);
  return result;
}

ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset) {
  const ssize_t done = REAL(pwrite64)(file, bytes, count, offset);
  if (done > 0) record('W', inode_at(file, ""), offset, bytes, done);
  return done;
}

ssize_t pwrite(int file, const void *bytes, size_t count, off_t offset) __attribute__((alias("pwrite64")));

ssize_t write(int file, const void *bytes, size_t count) {
  const ssize_t done = REAL(write)(file, bytes, count);
  const int64_t inode = done > 0 ? inode_at(file, "") : 0;
  if (file == STDOUT_FILENO) record('P', 0, 0, bytes, count);
  else if (inode) record('W', inode, lseek(file, 0, SEEK_CUR) - done, bytes, done);
  return done;
}

int ftruncate64(int file, off64_t length) {
  record('T', inode_at(file, ""), length, NULL, 0);
  return REAL(ftruncate64)(file, length);
}

int ftruncate(int file, off_t length) __attribute__((alias("ftruncate64")));

/* Only the replay decides what is lost, so the sync itself can be left out. */
int fsync(int file) { return record('S', inode_at(file, ""), 0, NULL, 0), 0; }

int fdatasync(int file) { return fsync(file); }

/* Copies within the kernel are refused, so that their bytes pass through `write`. */
ssize_t copy_file_range(int a, off64_t *b, int c, off64_t *d, size_t e, unsigned f) {
  return errno = ENOSYS, -1;
}

ssize_t sendfile64(int a, int b, off64_t *c, size_t d) { return errno = ENOSYS, -1; }
