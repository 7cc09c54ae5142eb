/* Matrices of 3 × 3, with zeros where a body of this DIMENSION has no shear. */
#define EACH(i) _Pragma("GCC unroll 3") for (int i = 0; i < 3; i++)
#define COUPLED(i, j) (i == j || (i < DIMENSION && j < DIMENSION))
#define EACH_WITH(j, i) EACH(j) if (COUPLED(i, j))

typedef struct { double at[3][3]; } Matrix;

static const Matrix IDENTITY = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

INLINE Matrix sum(Matrix a, Matrix b) {
  EACH(i) EACH_WITH(j, i) a.at[i][j] += b.at[i][j];
  return a;
}

INLINE Matrix product(Matrix a, Matrix b) {
  Matrix c = {0};
  EACH(i) EACH_WITH(j, i) EACH_WITH(k, i) c.at[i][j] += a.at[i][k] * b.at[k][j];
  return c;
}

INLINE Matrix transposed(Matrix a) {
  Matrix b;
  EACH(i) EACH(j) b.at[i][j] = a.at[j][i];
  return b;
}

INLINE double cofactor(Matrix a, int i, int j) {
  int k = (i + 1) % 3, l = (i + 2) % 3, m = (j + 1) % 3, n = (j + 2) % 3;
  return a.at[k][m] * a.at[l][n] - a.at[k][n] * a.at[l][m];
}

INLINE double determinant(Matrix a) {
  double value = 0;
  EACH_WITH(j, 0) value += a.at[0][j] * cofactor(a, 0, j);
  return value;
}

INLINE Matrix inverse(Matrix a) {
  Matrix b;
  double scale = 1 / determinant(a);
  EACH(i) EACH(j) b.at[i][j] = scale * cofactor(a, j, i);
  return b;
}

/* The symmetric matrix with these eigenvectors, as columns, and eigenvalues. */
INLINE Matrix composed(Matrix axes, const double values[3]) {
  Matrix a = {0};
  EACH(i) EACH_WITH(j, i) EACH_WITH(k, i) a.at[i][j] += axes.at[i][k] * values[k] * axes.at[j][k];
  return a;
}

/* The reverse, by Jacobi's rotations. An axis that is principal already keeps its place. */
INLINE Matrix principal_axes(Matrix a, double values[3]) {
  Matrix axes = IDENTITY;
  for (int sweep = 0, has_turned = 1; has_turned && sweep < 20; sweep++) {
    has_turned = 0;
    EACH(p) {
      int q = (p + 1) % 3, r = (p + 2) % 3;
      if (!COUPLED(p, q)) continue;
      double shear = a.at[p][q], gap = a.at[q][q] - a.at[p][p];
      if (!(fabs(shear) > 1e-17 * (fabs(a.at[p][p]) + fabs(a.at[q][q])) + 1e-150)) continue;
      double tangent = 2 * shear / (gap + copysign(sqrt(gap * gap + 4 * shear * shear), gap));
      double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine;
      double first = a.at[r][p], second = a.at[r][q];
      a.at[p][p] -= tangent * shear, a.at[q][q] += tangent * shear, a.at[p][q] = a.at[q][p] = 0;
      a.at[r][p] = a.at[p][r] = cosine * first - sine * second;
      a.at[r][q] = a.at[q][r] = sine * first + cosine * second;
      EACH_WITH(i, p) {
        first = axes.at[i][p], second = axes.at[i][q];
        axes.at[i][p] = cosine * first - sine * second, axes.at[i][q] = sine * first + cosine * second;
      }
      has_turned = 1;
    }
  }
  EACH(i) values[i] = a.at[i][i];
  return axes;
}

/* What a point keeps for a step: Fe = R exp(εe) at its start, Green's strain of that, and Fp⁻¹. */
typedef struct { Matrix elastic, green, inverse_plastic; } Start;
