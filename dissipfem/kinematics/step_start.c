/* The elastic deformation of each point at the start of a step. */

/* By Gram and Schmidt. A rotation that was interpolated on a new mesh is not quite one. */
INLINE Matrix orthonormal(Matrix a) {
  EACH(i) for (int j = 0; j <= i; j++) {
    double along = 0;
    EACH(k) along += a.at[i][k] * a.at[j][k];
    EACH(k) a.at[i][k] = j < i ? a.at[i][k] - along * a.at[j][k] : a.at[i][k] / sqrt(along);
  }
  return a;
}

/* From εe, R − I and the gradient of the displacement. */
static int run(const Matrix *strains, const Matrix *turns, const Matrix *gradients, Start *starts,
               int64_t count) {
  for (int64_t index = 0; index < count; index++) {
    double values[3], stretches[3], greens[3];
    Matrix axes = principal_axes(strains[index], values);
    EACH(i) {
      double excess = expm1(values[i]);
      stretches[i] = 1 + excess, greens[i] = excess * (1 + excess / 2);
    }
    Matrix elastic = product(orthonormal(sum(IDENTITY, turns[index])), composed(axes, stretches));
    Matrix inverse_plastic = product(inverse(sum(IDENTITY, gradients[index])), elastic);
    starts[index] = (Start){elastic, composed(axes, greens), inverse_plastic};
  }
  return 0;
}
