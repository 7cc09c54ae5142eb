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

/* Whether the point has flowed as far as `piece`, or now does. */
INLINE bool reaches(const Row *row, const Piece *piece, double margin) {
  if (piece->start <= row->accumulated) return true;
  Origin origin = origin_of(row, piece);
  double total = 0;
  EACH_COMPONENT {
    double share = row->force[i] / (row->stiffness[i] * origin.radius + origin.threshold);
    total += share * share;
  }
  return total > margin * margin;
}

/* The curve never falls, so the pieces that are reached come first. The last is sought from a guess. */
INLINE int64_t final_piece(const Row *row, const Piece *table, int64_t index, double margin) {
  int64_t first = row->first + 0.5, end = row->end + 0.5, stride = 1;
  index = index < first || index >= end ? first : index;
  for (; index > first && !reaches(row, table + index, margin); stride *= 2)
    end = index, index = index - stride > first ? index - stride : first;
  for (; stride < end - index && reaches(row, table + index + stride, margin); stride *= 2)
    index += stride;
  while (stride /= 2)
    if (stride < end - index && reaches(row, table + index + stride, margin)) index += stride;
  return index;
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

/* `values` has a row for each point. It flows if |f| > `margin` τ. 1 is failure.
 * With curves, `pieces` and `indices` get the one that it ends on. `indices` are the guesses too. */
VECTORISED int run(const double *values, const Piece *table, double *flow, Piece *pieces,
                   int64_t *indices, int64_t count, double margin) {
  Points points;
  int used = 0;
  memset(flow, 0, count * SIZE * sizeof *flow);
  for (int64_t index = 0; index < count; index++) {
    const Row *row = (const Row *)(values + index * (2 * SIZE + (HAS_CURVES ? 6 : 1)));
    double squares = 0;
    EACH_COMPONENT squares += row->force[i] * row->force[i];
    double strength = sqrt(squares);
    Origin origin = {0, row->threshold, 0};
    bool passes_a_row = false;
    if (HAS_CURVES) {
      indices[index] = final_piece(row, table, indices[index], margin);
      pieces[index] = table[indices[index]];
      origin = origin_of(row, pieces + index);
      passes_a_row = origin.radius > 0 && indices[index] > row->first + 0.5;
    }
    if (!(passes_a_row || strength / margin > origin.threshold)) continue;
    points.index[used] = index;
    take(&points, used++, row, origin, strength);
    if (used == LANES && !solve(&points, used, flow)) return 1;
    used %= LANES;
  }
  return used && !solve(&points, used, flow);
}
