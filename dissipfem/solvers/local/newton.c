/* At every point, minimises −f·z + ½ z·Hz + Σ φₖ(|zₖ|), which is convex but has kinks.
 *
 * A sweep minimises over each block zₖ in turn, which decides what flows. Newton's method with a line
 * search then couples the blocks that do. Both lower the energy. A lone block with an isotropic
 * stiffness, such as creep mostly is, needs only its radius.
 * Before this come SIZE, BLOCKS, ROW, the STARTS of the blocks, and where a row has their INPUTS. */

#define EACH(i) for (int i = 0; i < SIZE; i++)
#define EACH_BLOCK _Pragma("GCC unroll 8") for (int k = 0; k < BLOCKS; k++)
#define IN_BLOCK(i) for (int i = STARTS[k]; i < STARTS[k + 1]; i++)

enum { MAX_ITERATIONS = 200, MAX_TRIALS = 60 };
static const double TOLERANCE = 1e-13;

typedef struct {
  const Kernel *kernels;
  double *row, (*hessian)[SIZE], *present, *z;
  double gradient[SIZE], stiffness[BLOCKS], threshold[BLOCKS];
  int count; /* Of the blocks that are present. */
  bool is_radial;
} Point;

typedef struct { double slope, curvature, radius; } Radial;

INLINE Radial radial(Point *point, int k, double radius) {
  double values[3] = {0}, *constants = point->row + INPUTS[k];
  constants[0] = radius;
  point->kernels[k](values, 0, constants, 0, 0, 0, 0);
  return (Radial){values[0], values[1], radius};
}

INLINE double norm(const double *vector, int k) {
  double squares = 0;
  IN_BLOCK(i) squares += vector[i] * vector[i];
  return sqrt(squares);
}

/* Where φ′(r) + stiffness r = force. In logarithms, a power law is a straight line. */
static Radial radius_for(Point *point, int k, double force) {
  double stiffness = point->stiffness[k], threshold = point->threshold[k];
  Radial at = {0};
  if (force <= threshold * (1 + TOLERANCE) || force == 0) return at;
  double excess = force - threshold, radius = excess / stiffness, low = 0, high = INFINITY;
  for (int trial = 0; trial < MAX_ITERATIONS; trial++) {
    at = radial(point, k, radius);
    double rise = at.slope - threshold + stiffness * radius;
    if (rise != rise) return (Radial){.radius = NAN};
    if (!(fabs(rise - excess) > 2e-15 * (force + fabs(threshold)))) break;
    if (rise > excess) high = radius; else low = radius;
    if (high - low <= 2e-15 * low) break;
    double step = (excess - rise) / (at.curvature + stiffness), own = at.slope - threshold;
    if (fabs(step) < 1e-8 * radius && step != 0) return at.radius += step, at; /* Its error is round-off. */
    if (trial == 0 && own > excess) { /* Slow creep: the spring is only a correction. */
      double exponent = own / (radius * at.curvature), share = pow(excess / own, exponent);
      radius *= share / (1 + exponent * share);
    } else radius *= pow(excess / rise, rise / (radius * (at.curvature + stiffness)));
    if (!(radius > low && radius < high))
      radius = high == INFINITY ? 4 * low : low > 0 ? sqrt(low * high) : 1e-10 * high;
    if (high * stiffness < 1e-100 * force) return (Radial){0};
  }
  return at;
}

INLINE void move(Point *point, int i, double value) {
  EACH(j) point->gradient[j] += point->hessian[j][i] * (value - point->z[i]);
  point->z[i] = value;
}

/* Returns the size of its change, as an energy. */
static double sweep(Point *point) {
  double change = 0, force[SIZE];
  EACH_BLOCK {
    if (!point->present[k]) continue;
    IN_BLOCK(i) force[i] = point->stiffness[k] * point->z[i] - point->gradient[i];
    double size = norm(force, k), radius = radius_for(point, k, size).radius;
    IN_BLOCK(i) {
      double value = radius == 0 ? 0 : radius * force[i] / size;
      change += point->stiffness[k] * (value - point->z[i]) * (value - point->z[i]);
      move(point, i, value);
    }
  }
  return change;
}

/* Cholesky's factor of the Hessian in the blocks that flow, and the gradient in them. */
static bool factorise(Point *point, double factor[SIZE][SIZE], double *residual, bool *flows) {
  double *z = point->z;
  EACH_BLOCK IN_BLOCK(i) flows[i] = norm(z, k) > 0;
  EACH(i) EACH(j) factor[i][j] = flows[i] && flows[j] ? point->hessian[i][j] : i == j;
  EACH(i) residual[i] = 0;
  EACH_BLOCK {
    if (!flows[STARTS[k]]) continue;
    Radial at = radial(point, k, norm(z, k));
    double turning = at.slope / at.radius;
    IN_BLOCK(i) {
      residual[i] = point->gradient[i] + turning * z[i];
      factor[i][i] += 1e-14 * point->stiffness[k];
      IN_BLOCK(j) {
        double along = z[i] / at.radius * (z[j] / at.radius);
        factor[i][j] += at.curvature * along + turning * ((i == j) - along);
      }
    }
  }
  EACH(i) for (int j = 0; j <= i; j++) {
    double rest = factor[i][j];
    for (int m = 0; m < j; m++) rest -= factor[i][m] * factor[j][m];
    if (i == j && !(rest > 0)) return false;
    factor[i][j] = i == j ? sqrt(rest) : rest / factor[j][j];
  }
  return true;
}

static void substitute(double factor[SIZE][SIZE], double *x) {
  EACH(i) {
    for (int j = 0; j < i; j++) x[i] -= factor[i][j] * x[j];
    x[i] /= factor[i][i];
  }
  for (int i = SIZE - 1; i >= 0; i--) {
    for (int j = i + 1; j < SIZE; j++) x[i] -= factor[j][i] * x[j];
    x[i] /= factor[i][i];
  }
}

static double slope_along(Point *point, const double *step, double length) {
  double slope = 0, there[SIZE];
  EACH(i) {
    there[i] = point->z[i] + length * step[i];
    slope += step[i] * point->gradient[i];
    EACH(j) slope += length * step[i] * point->hessian[i][j] * step[j];
  }
  EACH_BLOCK {
    double radius = norm(there, k), turning = radius > 0 ? radial(point, k, radius).slope / radius : 0;
    IN_BLOCK(i) slope += turning * there[i] * step[i];
  }
  return slope;
}

/* It stops short of reversing a block: the next sweep decides whether that comes to rest. */
static void line_search(Point *point, const double *step) {
  double length = 1, low = 0, first = slope_along(point, step, 0);
  EACH_BLOCK {
    double radius = norm(point->z, k), inwards = 0;
    IN_BLOCK(i) inwards -= point->z[i] * step[i];
    if (inwards > 0) length = fmin(length, (1 - 1e-9) * radius * radius / inwards);
  }
  double high = length;
  for (int trial = 0; trial < MAX_TRIALS && first < 0; trial++) {
    double slope = slope_along(point, step, length);
    if (fabs(slope) <= -0.1 * first || (slope < 0 && trial == 0)) break;
    if (slope < 0) low = length; else high = length;
    length = (low + high) / 2;
  }
  EACH(i) move(point, i, point->z[i] + length * step[i]);
}

/* What does not depend on f. */
INLINE void prepare(Point *point) {
  point->count = 0, point->is_radial = true;
  EACH_BLOCK {
    if (!point->present[k]) continue;
    double most = 0, least = INFINITY; /* Gershgorin's bounds. With the first, a sweep never overshoots. */
    IN_BLOCK(i) {
      double sum = 0;
      IN_BLOCK(j) sum += fabs(point->hessian[i][j]);
      if (sum > most) most = sum;
      if (2 * point->hessian[i][i] - sum < least) least = 2 * point->hessian[i][i] - sum;
    }
    point->stiffness[k] = most > 0 ? most : 1;
    point->threshold[k] = radial(point, k, 0).slope;
    point->is_radial = ++point->count == 1 && least > (1 - 1e-14) * most;
  }
}

/* The block flows along its force. */
INLINE bool solve_radially(Point *point, int k, double compliance[SIZE][SIZE]) {
  double force = norm(point->row, k), unit[SIZE];
  Radial at = radius_for(point, k, force);
  if (at.radius == 0) return true;
  double across = at.radius / force, along = 1 / (point->stiffness[k] + at.curvature);
  IN_BLOCK(i) unit[i] = point->row[i] / force, move(point, i, across * point->row[i]);
  IN_BLOCK(i) IN_BLOCK(j) compliance[i][j] = (along - across) * unit[i] * unit[j] + (i == j) * across;
  return isfinite(across) && along >= 0;
}

static bool solve_coupled(Point *point, double compliance[SIZE][SIZE]) {
  double factor[SIZE][SIZE], step[SIZE], scale = 0;
  bool flows[SIZE];
  EACH_BLOCK if (point->present[k]) scale += pow(norm(point->row, k), 2) / point->stiffness[k];
  for (int iteration = 0;; iteration++) {
    double change = sweep(point);
    if (iteration == MAX_ITERATIONS || !isfinite(change)) return false;
    if (!factorise(point, factor, step, flows)) return false;
    if (change <= TOLERANCE * TOLERANCE * scale) break;
    EACH(i) step[i] = -step[i];
    substitute(factor, step);
    line_search(point, step);
  }
  EACH(i) if (flows[i]) compliance[i][i] = 1, substitute(factor, compliance[i]);
  return true;
}

/* After `prepare`. */
INLINE bool solve(Point *point, double compliance[SIZE][SIZE]) {
  EACH(i) point->z[i] = 0, point->gradient[i] = -point->row[i];
  memset(compliance, 0, sizeof(double[SIZE][SIZE]));
  if (!point->is_radial) return solve_coupled(point, compliance);
  EACH_BLOCK if (point->present[k]) return solve_radially(point, k, compliance);
  return true;
}
