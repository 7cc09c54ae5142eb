/* Frictional flow at every point, together with any other variables.
 *
 * The first two blocks are q and the point's own swelling: call both w. The other blocks minimise
 * the energy at a given w, which leaves a stress s(w). With the return R for an isotropic stiffness D,
 * the solution has w = R(s(w) + D w). If s′ = −D, that is one return. Else Newton's method solves it. */

#define EACH_FLOW(i) for (int i = 0; i < FLOWS; i++)
#define EACH_OTHER(i) for (int i = FLOWS; i < SIZE; i++)
enum { FLOWS = COMPONENTS + 1 };

/* What follows the presence of the blocks in a row. `FrictionalProblem.row` says what each is. */
typedef struct {
  Rule rule;
  double soundness, completion, dilatation, slip_swelling, slip[COMPONENTS];
} Given;

typedef struct {
  double flow[FLOWS], trial[FLOWS], residual[FLOWS], size;
  /* D + s′, ∂s/∂f in the other blocks, and their compliance. */
  double excess[FLOWS][FLOWS], passed[FLOWS][SIZE], others[SIZE][SIZE];
  bool flows, has_others, is_isotropic;
  Return result;
} Guess;

INLINE double stiffness_of(const Friction *law, int i) { return i < COMPONENTS ? law->stiffness : law->bulk; }

INLINE bool evaluate(Point *point, const Friction *law, const double *force, double completion, Guess *at) {
  EACH(i) {
    point->row[i] = force[i];
    EACH_FLOW(j) point->row[i] -= point->hessian[i][j] * at->flow[j];
  }
  bool has_others = SIZE > FLOWS && at->has_others;
  if (has_others && !solve(point, at->others)) return false;
  at->is_isotropic = !has_others, at->size = 0;
  EACH_FLOW(i) {
    at->trial[i] = (has_others ? -point->gradient[i] : point->row[i]) + stiffness_of(law, i) * at->flow[i];
    EACH_FLOW(j) at->excess[i][j] = (i == j) * stiffness_of(law, i) - point->hessian[i][j];
    if (has_others) EACH_OTHER(k) {
      at->passed[i][k] = 0;
      EACH_OTHER(l) at->passed[i][k] -= point->hessian[i][l] * at->others[l][k];
      EACH_FLOW(j) at->excess[i][j] -= at->passed[i][k] * point->hessian[k][j];
    }
    EACH_FLOW(j) at->is_isotropic &= fabs(at->excess[i][j]) <= 1e-14 * law->stiffness;
  }
  at->flows = completion > 0 && returned(law, at->trial, &at->result);
  if (!at->flows) memset(&at->result, 0, sizeof(double[COMPONENTS + 3])); /* No slope is read then. */
  EACH_FLOW(i) {
    at->residual[i] = completion * at->result.flow[i] - at->flow[i];
    at->size += stiffness_of(law, i) * at->residual[i] * at->residual[i];
  }
  return isfinite(at->size);
}

/* Of the residual's slope in −w, by Gauss and Jordan. */
VECTORISED void invert(const Guess *at, double completion, double inverse[FLOWS][FLOWS]) {
  double rows[FLOWS][2 * FLOWS];
  EACH_FLOW(i) EACH_FLOW(j) {
    rows[i][j] = (1 + 1e-14) * (i == j), rows[i][FLOWS + j] = i == j;
    EACH_FLOW(k) rows[i][j] -= completion * at->result.slopes[i][k] * at->excess[k][j];
  }
  EACH_FLOW(k) {
    int best = k;
    for (int i = k; i < FLOWS; i++) best = fabs(rows[i][k]) > fabs(rows[best][k]) ? i : best;
    double scale = 1 / rows[best][k], pivots[2 * FLOWS];
    for (int j = 0; j < 2 * FLOWS; j++) pivots[j] = scale * rows[best][j], rows[best][j] = rows[k][j];
    EACH_FLOW(i) {
      double factor = rows[i][k];
      for (int j = 0; j < 2 * FLOWS; j++) rows[i][j] -= factor * pivots[j];
    }
    memcpy(rows[k], pivots, sizeof pivots);
  }
  EACH_FLOW(i) EACH_FLOW(j) inverse[i][j] = rows[i][FLOWS + j];
}

/* Where no share of Newton's step helps, the plain return is taken. */
VECTORISED bool iterate(Point *point, const Friction *law, const double *force, double completion, Guess *at) {
  double scale = 0, inverse[FLOWS][FLOWS], start[FLOWS], plain[FLOWS], step[FLOWS];
  EACH_FLOW(i) scale += force[i] * force[i] / stiffness_of(law, i);
  for (int iteration = 0; iteration < 10 * MAX_ITERATIONS; iteration++) {
    double size = at->size;
    if (size <= (iteration < 20 ? 1e-25 : 1e-21) * scale) return true;
    if (at->flows) invert(at, completion, inverse);
    EACH_FLOW(i) {
      start[i] = at->flow[i], plain[i] = at->residual[i], step[i] = at->flows ? 0 : plain[i];
      if (at->flows) EACH_FLOW(j) step[i] += inverse[i][j] * at->residual[j];
    }
    for (double length = 1;; length /= 2) {
      bool is_plain = length < 1e-3;
      EACH_FLOW(i) at->flow[i] = start[i] + (is_plain ? plain[i] : length * step[i]);
      bool is_finite = evaluate(point, law, force, completion, at);
      if (is_plain && !is_finite) return false;
      if (is_plain || (is_finite && at->size < (1 - length / 10) * size)) break;
    }
  }
  return false;
}

/* The slopes of z in f, and in a last row those of the swelling of the flow. */
INLINE void differentiate(const Guess *at, double completion, double compliance[SIZE + 1][SIZE]) {
  double inverse[FLOWS][FLOWS], direct[FLOWS + 1][FLOWS];
  for (int i = 0; i <= FLOWS; i++) EACH_FLOW(k) direct[i][k] = completion * at->result.slopes[i][k];
  if (!at->is_isotropic) invert(at, completion, inverse);
  EACH_FLOW(k) {
    compliance[SIZE][k] = direct[FLOWS][k];
    EACH_FLOW(i) compliance[i][k] = at->is_isotropic ? direct[i][k] : 0;
    if (at->is_isotropic) continue;
    EACH_FLOW(i) EACH_FLOW(j) compliance[i][k] += inverse[i][j] * direct[j][k];
    EACH_FLOW(i) EACH_FLOW(j) compliance[SIZE][k] += direct[FLOWS][i] * at->excess[i][j] * compliance[j][k];
  }
  if (!at->has_others) return;
  EACH_OTHER(k) EACH_FLOW(j) {
    EACH_FLOW(i) compliance[i][k] += compliance[i][j] * at->passed[j][k];
    compliance[SIZE][k] += compliance[SIZE][j] * at->passed[j][k];
  }
  EACH_OTHER(l) EACH_FLOW(i) EACH(k) compliance[l][k] += at->passed[i][l] * compliance[i][k];
}

/* The increments of `Sliding`, and the swelling of the flow. */
INLINE void account(const Friction *law, const Given *given, const Guess *at, double *sliding, double *dilation) {
  double work = 0, squares = 0, stress[FLOWS], breakdown = given->completion * at->result.breakdown;
  EACH_FLOW(i) stress[i] = at->trial[i] - stiffness_of(law, i) * at->result.flow[i];
  EACH_COMPONENT(k) work += stress[k] * (at->flow[k] + given->slip[k]), squares += at->flow[k] * at->flow[k];
  work -= law->threshold * sqrt(squares) + law->hardening * squares;
  *dilation = given->completion * at->result.flow[FLOWS] + given->slip_swelling;
  sliding[0] = *dilation + at->flow[COMPONENTS], sliding[1] = given->dilatation - at->flow[COMPONENTS];
  sliding[2] = breakdown, sliding[3] = work + stress[COMPONENTS] * sliding[0] - given->soundness * breakdown;
}

VECTORISED bool solve_point(Point *point, double *const *results, int64_t index) {
  const Given *given = (void *)(point->present + BLOCKS);
  double force[SIZE], (*compliance)[SIZE] = (void *)(results[0] + index * (SIZE + 1) * SIZE);
  Radial hardening = radial(point, 0, 0);
  Friction law = {given->rule, point->kernels[BLOCKS], point->row + INPUTS[BLOCKS], hardening.slope,
                  hardening.curvature, 0, point->hessian[COMPONENTS][COMPONENTS]};
  EACH_COMPONENT(k) if (point->hessian[k][k] > law.stiffness) law.stiffness = point->hessian[k][k];
  EACH(i) force[i] = point->row[i];
  double completion = point->present[0] * given->completion;
  point->present[0] = point->present[1] = 0;
  prepare(point);

  /* Creep is mostly slow where a point slips, so the first guess is the return without it. */
  Guess at;
  at.has_others = SIZE > FLOWS && point->count;
  bool slips = at.has_others && completion > 0 && returned(&law, force, &at.result);
  EACH_FLOW(i) at.flow[i] = slips ? completion * at.result.flow[i] : 0;
  if (!evaluate(point, &law, force, completion, &at)) return false;
  if (at.is_isotropic) EACH_FLOW(i) at.flow[i] = at.residual[i];
  else if ((slips || at.flows) && !iterate(point, &law, force, completion, &at)) return false;

  memset(compliance, 0, sizeof(double[SIZE + 1][SIZE]));
  if (at.has_others) memcpy(compliance, at.others, sizeof at.others);
  else EACH_OTHER(i) point->z[i] = 0;
  if (at.flows) differentiate(&at, completion, compliance);
  account(&law, given, &at, results[1] + 4 * index, results[2] + index);
  EACH_FLOW(i) point->z[i] = at.flow[i] + (i < COMPONENTS ? given->slip[i] : 0);
  return true;
}
