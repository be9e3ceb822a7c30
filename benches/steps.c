/* Preloaded into a rank, it notes the processor time so far whenever the rank meets the others.
 *
 * The file STEPS, with the rank appended, gets a line of two times: the process's and the thread's.
 */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double seconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

__attribute__((destructor)) static void note(void) {
  static FILE *file;
  if (!file) {
    char name[4096];
    snprintf(name, sizeof name, "%s%s", getenv("STEPS"), getenv("OMPI_COMM_WORLD_RANK"));
    file = fopen(name, "w");
  }
  fprintf(file, "%f %f\n", seconds(CLOCK_PROCESS_CPUTIME_ID), seconds(CLOCK_THREAD_CPUTIME_ID));
}

/* Every step ends with this call. The note comes first, so the wait counts as serial work. */
int MPI_Iallgather(const void *own, int count, MPI_Datatype type, void *all, int each,
                   MPI_Datatype all_type, MPI_Comm ranks, MPI_Request *request) {
  note();
  return PMPI_Iallgather(own, count, type, all, each, all_type, ranks, request);
}

/* The wait ends with this one. */
int MPI_Iallgatherv(const void *own, int count, MPI_Datatype type, void *all, const int counts[],
                    const int starts[], MPI_Datatype all_type, MPI_Comm ranks, MPI_Request *request) {
  note();
  return PMPI_Iallgatherv(own, count, type, all, counts, starts, all_type, ranks, request);
}
