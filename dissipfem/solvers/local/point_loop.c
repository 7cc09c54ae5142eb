/* Runs `solve_point` at the points of some cells.
 *
 * `values` has a row for each of those points: f, H, whether each block is present, and more inputs.
 * `z` and the `results`, the first of which is the compliance, are of all points. */

static int run(const Kernel *kernels, double *values, double *z, double *const *results,
               const int64_t *cells, int64_t count) {
  for (int64_t listed = 0; listed < count * POINTS; listed++) {
    int64_t index = cells[listed / POINTS] * POINTS + listed % POINTS;
    double *row = values + listed * ROW;
    Point point = {kernels, row, (void *)(row + SIZE), row + SIZE + SIZE * SIZE, z + index * SIZE};
    if (!solve_point(&point, results, index)) return 1;
  }
  return 0;
}
