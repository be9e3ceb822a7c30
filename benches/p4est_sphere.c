/* Follows a moving sphere with p4est, and prints the last step's counts and times as JSON.
 *
 *     mpirun -n 2 p4est_sphere LEVEL
 *
 * Flags are set before the clock starts. They ride in each quadrant, and no other data is carried.
 * Each time is the least of three runs.
 */
#include <math.h>
#include <p8est_extended.h>
#include <p8est_ghost.h>
#include <p8est_iterate.h>
#include <p8est_lnodes.h>
#include <stdio.h>
#include <stdlib.h>

static int flag(const p8est_quadrant_t *cell, double x, int deepest) {
  const double size = (double)P8EST_QUADRANT_LEN(cell->level) / P8EST_ROOT_LEN;
  const double center[3] = {x, 0.45, 0.55};
  const p4est_qcoord_t corner[3] = {cell->x, cell->y, cell->z};
  double near = 0, far = 0;
  for (int axis = 0; axis < 3; axis++) {
    const double low = (double)corner[axis] / P8EST_ROOT_LEN - center[axis], high = low + size;
    near += pow(fmax(fmax(low, -high), 0), 2);
    far += pow(fmax(-low, high), 2);
  }
  return near <= 0.39 * 0.39 && 0.39 * 0.39 <= far ? cell->level < deepest : -(cell->level > 2);
}

static void clear(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *cell) {
  (void)forest, (void)tree;
  cell->p.user_int = 0;
}

static int splits(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *cell) {
  (void)forest, (void)tree;
  return cell->p.user_int == 1;
}

static int merges(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t **family) {
  (void)forest, (void)tree;
  for (int child = 0; child < 8; child++)
    if (family[child]->p.user_int != -1) return 0;
  return 1;
}

/* Counts a hanging face once for each small side, on the rank that has the smaller or first side. */
static void count_face(p8est_iter_face_info_t *face, void *count) {
  const p8est_iter_face_side_t *side = (p8est_iter_face_side_t *)face->sides.array;
  if (face->sides.elem_count == 2 && side[1].is_hanging) side++;
  for (int small = 0; small < (side->is_hanging ? 4 : 1); small++)
    *(long long *)count += !(side->is_hanging ? side->is.hanging.is_ghost[small] : side->is.full.is_ghost);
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

static double adapt(p8est_t *forest, double x, int deepest) {
  sc_array_t *cells = &p8est_tree_array_index(forest->trees, 0)->quadrants;
  for (size_t n = 0; n < cells->elem_count; n++) {
    p8est_quadrant_t *cell = p8est_quadrant_array_index(cells, n);
    cell->p.user_int = flag(cell, x, deepest);
  }
  const double start = now();
  p8est_refine(forest, 0, splits, clear);
  p8est_coarsen(forest, 0, merges, clear);
  p8est_balance(forest, P8EST_CONNECT_FULL, clear);
  p8est_partition(forest, 1, NULL);
  return now() - start;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  if (argc != 2) MPI_Abort(MPI_COMM_WORLD, 2);
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
  const int level = atoi(argv[1]);
  const double dx = ldexp(0.001, 9 - level);
  p8est_connectivity_t *cube = p8est_connectivity_new_unitcube();
  p8est_t *before = p8est_new_ext(MPI_COMM_WORLD, cube, 0, 2, 1, 0, NULL, NULL);
  for (int step = 0; step < level; step++) adapt(before, 0.5 + step * dx, level);

  double seconds[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
  long long elements = 0, anchored[2], faces = 0;
  for (int run = 0; run < 3; run++) {
    p8est_t *forest = p8est_copy(before, 0);
    seconds[0] = fmin(seconds[0], adapt(forest, 0.5 + level * dx, level));
    for (int degree = 1; degree <= 2; degree++) {
      const double start = now();
      p8est_ghost_t *ghost = p8est_ghost_new(forest, P8EST_CONNECT_FULL);
      p8est_lnodes_t *nodes = p8est_lnodes_new(forest, ghost, degree);
      seconds[degree] = fmin(seconds[degree], now() - start);
      anchored[degree - 1] = sum(nodes->owned_count);
      p8est_lnodes_destroy(nodes);
      p8est_ghost_destroy(ghost);
    }
    const double start = now();
    long long own = 0;
    p8est_ghost_t *ghost = p8est_ghost_new(forest, P8EST_CONNECT_FACE);
    p8est_iterate(forest, ghost, &own, NULL, count_face, NULL, NULL);
    seconds[3] = fmin(seconds[3], now() - start);
    faces = sum(own), elements = forest->global_num_quadrants;
    p8est_ghost_destroy(ghost);
    p8est_destroy(forest);
  }
  if (before->mpirank == 0) {
    printf("{\"elements\": %lld, \"anchored\": [%lld, %lld], \"faces\": %lld, \"seconds\": "
           "{\"adapt\": %f, \"nodes1\": %f, \"nodes2\": %f, \"faces\": %f}}\n",
           elements, anchored[0], anchored[1], faces, seconds[0], seconds[1], seconds[2], seconds[3]);
  }
  MPI_Finalize();
  return 0;
}
