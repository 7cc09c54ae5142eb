/* Newton's method of `closed_return.py` at every point, from the lower bound on r to round-off.
 * Before this come SIZE, the number of components of q, and HAS_CURVES. */

#define LANES 16
#define EACH_LANE _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)
#define EACH_COMPONENT _Pragma("GCC unroll 9") for (int i = 0; i < SIZE; i++)

enum { MAX_ITERATIONS = 50 };

/* As in `ReturnProblem`. Without curves, a row ends with the threshold. */
typedef struct {
  double force[SIZE], stiffness[SIZE], threshold;
  double weight, accumulated, accumulation, first, end;
} Row;
typedef struct { double stress, slope, start, spent; } Piece;

/* At r = `begin` + `radius`, dᵢ r + τ is `stiffness` `radius` + `resistance`.
 * Counting from where its piece begins avoids cancellation on a steep one. */
typedef struct {
  double force[SIZE][LANES], stiffness[SIZE][LANES], resistance[SIZE][LANES];
  double begin[LANES], radius[LANES];
  int64_t index[LANES];
} Points;

/* The r from which on a piece holds, and there τ and its derivative. */
typedef struct { double radius, threshold, rise; } Origin;

INLINE Origin origin_of(const Row *row, const Piece *piece) {
  double ahead = piece->start - row->accumulated;
  double stress = piece->stress - (ahead < 0 ? piece->slope * ahead : 0);
  return (Origin){ahead > 0 ? ahead / row->accumulation : 0, row->threshold + row->weight * stress,
                  row->weight * piece->slope * row->accumulation};
}

/* Whether the point flows as far as `piece`. */
INLINE bool reaches(const Row *row, const Piece *piece) {
  Origin origin = origin_of(row, piece);
  double total = 0;
  EACH_COMPONENT {
    double share = row->force[i] / (row->stiffness[i] * origin.radius + origin.threshold);
    total += share * share;
  }
  return total > 1;
}

INLINE const Piece *current_piece(const Row *row, const Piece *piece, const Piece *end) {
  for (int64_t count = end - piece; count > 1; count -= count / 2)
    piece += piece[count / 2].start <= row->accumulated ? count / 2 : 0;
  return piece;
}

/* The curve never falls, so the pieces that are reached come first. Most steps reach few. */
INLINE const Piece *final_piece(const Row *row, const Piece *piece, const Piece *end) {
  int64_t stride = 1;
  for (; stride < end - piece && reaches(row, piece + stride); stride *= 2) piece += stride;
  while (stride /= 2)
    if (stride < end - piece && reaches(row, piece + stride)) piece += stride;
  return piece;
}

/* Whether |f| = `strength` makes the point flow. With curves, `piece` gets the one it ends on. */
INLINE bool flows(const Row *row, double strength, const Piece *table, Piece *piece, Origin *origin) {
  *origin = (Origin){0, row->threshold, 0};
  if (!HAS_CURVES) return strength > origin->threshold;
  const Piece *end = table + (int64_t)(row->end + 0.5);
  const Piece *found = current_piece(row, table + (int64_t)(row->first + 0.5), end);
  bool does_flow = strength > origin_of(row, found).threshold;
  *piece = *(does_flow ? final_piece(row, found, end) : found);
  *origin = origin_of(row, piece);
  return does_flow;
}

INLINE void take(Points *points, int lane, const Row *row, Origin origin, double strength) {
  double stiffest = 0;
  EACH_COMPONENT {
    stiffest = row->stiffness[i] > stiffest ? row->stiffness[i] : stiffest;
    points->force[i][lane] = row->force[i];
    points->stiffness[i][lane] = row->stiffness[i] + origin.rise;
    points->resistance[i][lane] = row->stiffness[i] * origin.radius + origin.threshold;
  }
  double excess = strength - (stiffest * origin.radius + origin.threshold);
  points->begin[lane] = origin.radius;
  points->radius[lane] = (excess > 0 ? excess : 0) / (stiffest + origin.rise);
}

/* Convergence is quadratic, so the step that it takes leaves the square of the defect. */
INLINE bool newton_step(Points *points) {
  double defects[LANES];
  EACH_LANE {
    double total = 0, slope = 0, radius = points->radius[lane];
    EACH_COMPONENT {
      double stiffness = points->stiffness[i][lane];
      double inverse = 1 / (stiffness * radius + points->resistance[i][lane]);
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

INLINE bool solve(Points *points, int used, double *flow) {
  for (int lane = used; lane < LANES; lane++) { /* A spare lane is solved already. */
    EACH_COMPONENT {
      points->force[i][lane] = i == 0;
      points->stiffness[i][lane] = points->resistance[i][lane] = 1;
    }
    points->radius[lane] = 0;
  }
  for (int iteration = 0; !newton_step(points); iteration++)
    if (iteration == MAX_ITERATIONS) return false;
  for (int lane = 0; lane < used; lane++) EACH_COMPONENT {
    double radius = points->radius[lane], force = points->force[i][lane];
    double resistance = points->stiffness[i][lane] * radius + points->resistance[i][lane];
    flow[points->index[lane] * SIZE + i] = (points->begin[lane] + radius) * force / resistance;
  }
  return true;
}

/* `values` has a row for each point. It flows if |f| > `margin` τ. 1 is failure. */
VECTORISED int run(const double *values, const Piece *table, double *flow, Piece *pieces,
                   int64_t count, double margin) {
  Points points;
  Origin origin;
  int used = 0;
  memset(flow, 0, count * SIZE * sizeof *flow);
  for (int64_t index = 0; index < count; index++) {
    const Row *row = (const Row *)(values + index * (2 * SIZE + (HAS_CURVES ? 6 : 1)));
    double squares = 0;
    EACH_COMPONENT squares += row->force[i] * row->force[i];
    double strength = sqrt(squares);
    if (!flows(row, strength / margin, table, HAS_CURVES ? pieces + index : 0, &origin)) continue;
    points.index[used] = index;
    take(&points, used++, row, origin, strength);
    if (used == LANES && !solve(&points, used, flow)) return 1;
    used %= LANES;
  }
  return used && !solve(&points, used, flow);
}
