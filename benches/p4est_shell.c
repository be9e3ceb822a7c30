/* Meshes the shell with p4est, and prints its counts and times as JSON.
 *
 *     mpirun -n 2 p4est_shell LEVEL
 *
 * It refines one level at a time and partitions after each, which is how p4est is fastest.
 */
#include <p8est_extended.h>
#include <p8est_ghost.h>
#include <p8est_lnodes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

static int current_level;

static int meets_shell(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *cell) {
  (void)forest;
  (void)tree;
  if (cell->level != current_level) return 0;
  const double size = (double)P8EST_QUADRANT_LEN(cell->level) / P8EST_ROOT_LEN;
  const p4est_qcoord_t corner[3] = {cell->x, cell->y, cell->z};
  double near = 0, far = 0;
  for (int axis = 0; axis < 3; axis++) {
    const double low = (double)corner[axis] / P8EST_ROOT_LEN - 0.5, high = low + size;
    const double nearest = low > 0 ? low : high < 0 ? high : 0;
    const double farthest = high > -low ? high : low;
    near += nearest * nearest;
    far += farthest * farthest;
  }
  return near <= 0.4 * 0.4 && 0.4 * 0.4 <= far;
}

static double now(void) {
  MPI_Barrier(MPI_COMM_WORLD);
  return MPI_Wtime();
}

static long long sum(long long own) {
  long long all;
  MPI_Allreduce(&own, &all, 1, MPI_LONG_LONG, MPI_SUM, MPI_COMM_WORLD);
  return all;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  if (argc != 2) MPI_Abort(MPI_COMM_WORLD, 2);
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
  p8est_connectivity_t *cube = p8est_connectivity_new_unitcube();

  const double start = now();
  p8est_t *forest = p8est_new_ext(MPI_COMM_WORLD, cube, 0, 0, 1, 0, NULL, NULL);
  for (current_level = 0; current_level < atoi(argv[1]); current_level++) {
    p8est_refine(forest, 0, meets_shell, NULL);
    p8est_partition(forest, 0, NULL);
  }
  p8est_balance(forest, P8EST_CONNECT_FULL, NULL);
  const double balanced = now();
  p8est_ghost_t *ghost = p8est_ghost_new(forest, P8EST_CONNECT_FULL);
  p8est_lnodes_t *nodes = p8est_lnodes_new(forest, ghost, 1);
  const double numbered = now();

  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  const long long anchored = sum(nodes->owned_count), peak = sum(usage.ru_maxrss * 1024LL);
  if (forest->mpirank == 0) {
    printf("{\"elements\": %lld, \"anchored\": %lld, \"balance_seconds\": %f, "
           "\"total_seconds\": %f, \"peak_bytes\": %lld}\n",
           (long long)forest->global_num_quadrants, anchored, balanced - start, numbered - start,
           peak);
  }
  MPI_Finalize();
  return 0;
}
