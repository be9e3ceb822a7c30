/* Carries a disc round a periodic box by finite volumes, as front.py does, on the ranks of an MPI
 * job. From the top of the checkout:
 *
 *     cargo build --release -p octweave-c
 *     mpicc -O2 examples/tutorials/front.c -Icrates/c/include -Ltarget/release -loctweave_c -lm \
 *         -Wl,-rpath,$PWD/target/release -o front
 *     mpirun -n 3 ./front
 *     octweave plot front.owv --field rank -o ranks.png
 *
 * The result has the same bits on any number of ranks. An argument sets the finest level.
 */
#include <mpi.h> /* Before octweave.h, which then offers ow_mpi_ranks. */

#include <math.h>
#include <octweave.h>
#include <stdio.h>
#include <stdlib.h>

enum { COARSEST = 3, STEPS = 4 };

/* A forest, with what the solver needs of its present state. `u` has rows for the ghosts too. */
typedef struct {
  ow_forest *forest;
  size_t count;
  ow_octant *cells;
  const ow_ghosts *ghosts;
  const ow_faces *faces;
  double *u;
} State;

static void check(ow_status status) {
  if (status == OW_OK) return;
  fprintf(stderr, "front: %s\n", ow_last_error());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void *zeros(size_t count, size_t size) {
  void *array = calloc(count + 1, size);
  if (!array) MPI_Abort(MPI_COMM_WORLD, 1);
  return array;
}

static double volume(ow_octant cell) { return ldexp(1, -2 * (int)cell.level); }

static void release(State *state) {
  free(state->cells), free(state->u);
  ow_faces_free(state->faces);
  ow_ghosts_free(state->ghosts);
}

/* Takes stock of the forest as it is now, with `u` all zero. */
static State survey(ow_forest *forest) {
  State state = {.forest = forest, .count = ow_forest_count(forest)};
  state.cells = zeros(state.count, sizeof(ow_octant));
  check(ow_forest_cells(forest, state.cells, state.count));
  check(ow_forest_ghosts(forest, OW_FACE, 1, &state.ghosts));
  check(ow_forest_faces(forest, state.ghosts, &state.faces));
  state.u = zeros(state.count + state.ghosts->count, sizeof(double));
  return state;
}

static void fill_ghosts(State *state) {
  check(ow_ghosts_exchange(state->ghosts, sizeof(double), state->u, state->count + state->ghosts->count));
}

static void set_disc(State *state) {
  for (size_t n = 0; n < state->count; n++) {
    double at[3] = {0.5, 0.5, 0.5};
    check(ow_forest_point(state->forest, state->cells[n], at, at));
    state->u[n] = hypot(at[0] - 0.5, at[1] - 0.5) < 0.25;
  }
}

/* Splits beside a large jump and merges where all jumps are small. Then evens out the ranks. */
static void adapt(State *state, unsigned finest) {
  const ow_faces *faces = state->faces;
  double *largest = zeros(state->count + state->ghosts->count, sizeof(double));
  fill_ghosts(state);
  for (size_t f = 0; f < faces->count; f++) {
    const int32_t lower = faces->lower[f], upper = faces->upper[f];
    const double jump = fabs(state->u[upper] - state->u[lower]);
    largest[lower] = fmax(largest[lower], jump), largest[upper] = fmax(largest[upper], jump);
  }
  int8_t *flags = zeros(state->count, 1);
  for (size_t n = 0; n < state->count; n++) {
    const unsigned level = state->cells[n].level;
    flags[n] = (int8_t)((largest[n] > 0.01 && level < finest) - (largest[n] < 0.003 && level > COARSEST));
  }

  ow_change *adapted, *moved;
  check(ow_forest_adapt(state->forest, flags, state->count, &adapted));
  const size_t count = ow_forest_count(state->forest);
  double *u = zeros(count, sizeof(double));
  check(ow_change_cells(adapted, 1, state->u, state->count, u, count));
  check(ow_forest_partition(state->forest, NULL, 0, &moved));
  release(state);
  *state = survey(state->forest);
  check(ow_change_cells(moved, 1, u, count, state->u, state->count));
  ow_change_free(adapted), ow_change_free(moved);
  free(largest), free(flags), free(u);
}

/* One upwind step with the velocity (1, 1). Each side of an element has its own sum, of at most two
 * faces, so the order of the faces changes no bit. */
static void advance(State *state, double dt) {
  const ow_faces *faces = state->faces;
  double(*moved)[4] = zeros(state->count + state->ghosts->count, sizeof *moved);
  fill_ghosts(state);
  for (size_t f = 0; f < faces->count; f++) {
    const double amount = dt * faces->area[f] * state->u[faces->lower[f]];
    moved[faces->upper[f]][2 * faces->axis[f]] += amount;
    moved[faces->lower[f]][2 * faces->axis[f] + 1] += amount;
  }
  for (size_t n = 0; n < state->count; n++)
    state->u[n] += (moved[n][0] - moved[n][1] + moved[n][2] - moved[n][3]) / volume(state->cells[n]);
  free(moved);
}

static double mass(const State *state) {
  double sum = 0;
  for (size_t n = 0; n < state->count; n++) sum += state->u[n] * volume(state->cells[n]);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return sum;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const unsigned finest = argc > 1 ? (unsigned)atoi(argv[1]) : 8;
  const ow_domain square = {.dimension = 2, .roots = {1, 1}, .max = {1, 1}};
  const ow_options options = {.periodic = {1, 1}, .ranks = ow_mpi_ranks(MPI_COMM_WORLD)};
  ow_forest *forest;
  check(ow_forest_new(&square, COARSEST, &options, &forest));

  State state = survey(forest);
  for (unsigned level = COARSEST; level < finest; level++) {
    set_disc(&state);
    adapt(&state, finest);
  }
  set_disc(&state);
  const double first_mass = mass(&state);

  /* Three eighths of the way round, the disc lies across both seams. */
  for (unsigned turn = 0; turn < (3u << finest) / 16; turn++) {
    adapt(&state, finest);
    for (int step = 0; step < STEPS; step++) advance(&state, ldexp(0.5, -(int)finest));
  }

  int32_t *ranks = zeros(state.count, sizeof(int32_t));
  for (size_t n = 0; n < state.count; n++) ranks[n] = options.ranks.rank;
  const ow_column fields[] = {{{"u", OW_F64, 0}, state.u, state.count},
                              {{"rank", OW_I32, 0}, ranks, state.count}};
  check(ow_forest_save(forest, "front.owv", fields, 2, NULL, 0));
  const double last_mass = mass(&state);
  if (options.ranks.rank == 0) printf("mass %.15f at the start, and %.15f at the end\n", first_mass, last_mass);

  free(ranks);
  release(&state);
  ow_forest_free(forest);
  return MPI_Finalize();
}
