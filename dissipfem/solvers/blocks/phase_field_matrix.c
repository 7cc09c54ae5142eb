/* Adds the weighted sum of SAMPLES matrices, of WIDTH entries each, at the places of every cell. */

VECTORISED void run(double *restrict values, const int32_t *places, const double *weights,
                    const double *matrices, int64_t cell_count) {
  for (int64_t cell = 0; cell < cell_count; cell++, places += WIDTH, weights += SAMPLES) {
    double part[WIDTH] = {0};
    for (int sample = 0; sample < SAMPLES; sample++)
      for (int entry = 0; entry < WIDTH; entry++)
        part[entry] += weights[sample] * matrices[sample * WIDTH + entry];
    for (int entry = 0; entry < WIDTH; entry++) values[places[entry]] += part[entry];
  }
}
