/* Runs `solve_point` at the points of some cells.
 *
 * `values` has a row for each of those points: f, H, whether each block is present, and more inputs.
 * `z` and the `results`, the first of which is the compliance, are of all points. */

static int run(const Kernel *kernels, double *values, double *z, double *const *results,
               const int64_t *cells, int64_t count) {
  Point point = {kernels};
  for (int64_t listed = 0; listed < count * POINTS; listed++) {
    int64_t index = cells[listed / POINTS] * POINTS + listed % POINTS;
    point.row = values + listed * ROW, point.z = z + index * SIZE;
    point.hessian = (void *)(point.row + SIZE), point.present = point.row + SIZE + SIZE * SIZE;
    if (!solve_point(&point, results, index)) return 1;
  }
  return 0;
}
