/* Newton's method of `closed_return.py` at every point, from the lower bound on r to round-off.
 * Before this comes SIZE, the number of components of q. */

#define LANES 16
#define EACH_LANE _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)
#define EACH_COMPONENT _Pragma("GCC unroll 9") for (int i = 0; i < SIZE; i++)

enum { ROW = 2 * SIZE + 1, MAX_ITERATIONS = 50 };

typedef struct {
  double force[SIZE][LANES], stiffness[SIZE][LANES], threshold[LANES], radius[LANES];
  int64_t index[LANES];
} Points;

/* Convergence is quadratic, so the step that it takes leaves the square of the defect. */
INLINE bool newton_step(Points *points) {
  double defects[LANES];
  EACH_LANE {
    double total = 0, slope = 0, radius = points->radius[lane];
    EACH_COMPONENT {
      double stiffness = points->stiffness[i][lane];
      double inverse = 1 / (stiffness * radius + points->threshold[lane]);
      double share = points->force[i][lane] * inverse;
      total += share * share;
      slope += share * share * stiffness * inverse;
    }
    defects[lane] = 1 - sqrt(total);
    points->radius[lane] = radius - defects[lane] * total / slope;
  }
  bool is_solved = true;
  EACH_LANE is_solved &= fabs(defects[lane]) <= 1e-8;
  return is_solved;
}

INLINE void take(Points *points, int lane, const double *values, int64_t index) {
  const double *row = values + index * ROW;
  double squares = 0, stiffest = 0;
  EACH_COMPONENT {
    squares += row[i] * row[i];
    stiffest = row[SIZE + i] > stiffest ? row[SIZE + i] : stiffest;
    points->force[i][lane] = row[i];
    points->stiffness[i][lane] = row[SIZE + i];
  }
  points->threshold[lane] = row[2 * SIZE];
  points->radius[lane] = (sqrt(squares) - row[2 * SIZE]) / stiffest;
  points->index[lane] = index;
}

INLINE bool solve(Points *points, double *flow) {
  for (int iteration = 0; !newton_step(points); iteration++)
    if (iteration == MAX_ITERATIONS) return false;
  EACH_LANE EACH_COMPONENT {
    double radius = points->radius[lane];
    double resistance = points->stiffness[i][lane] * radius + points->threshold[lane];
    flow[points->index[lane] * SIZE + i] = radius * points->force[i][lane] / resistance;
  }
  return true;
}

/* `values` has a row (f, d, τ) for each point. It flows if |f| > `margin` τ. 1 is failure. */
VECTORISED int run(const double *values, double *flow, int64_t count, double margin) {
  Points points;
  int used = 0;
  memset(flow, 0, count * SIZE * sizeof *flow);
  for (int64_t index = 0; index < count; index++) {
    const double *row = values + index * ROW;
    double squares = 0;
    EACH_COMPONENT squares += row[i] * row[i];
    if (sqrt(squares) > margin * row[2 * SIZE]) take(&points, used++, values, index);
    if (used == LANES && !solve(&points, flow)) return 1;
    used %= LANES;
  }
  for (int lane = used; used && lane < LANES; lane++) take(&points, lane, values, points.index[0]);
  return used && !solve(&points, flow);
}
