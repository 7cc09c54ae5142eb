/* Frictional flow at every point, together with any other variables.
 *
 * The first two blocks are q and the point's own swelling: call both w. The other blocks minimise
 * the energy at a given w, which leaves a stress s(w). With the return R for an isotropic stiffness D,
 * the solution has w = R(s(w) + D w). If s′ = −D, that is one return. Else Newton's method solves it. */

#define EACH_FLOW(i) for (int i = 0; i < FLOWS; i++)
enum { FLOWS = COMPONENTS + 1, HAS_OTHERS = SIZE > FLOWS };

/* What follows the presence of the blocks in a row. `FrictionalProblem.row` says what each is. */
typedef struct {
  Rule rule;
  double soundness, completion, dilatation, slip_swelling, slip[COMPONENTS];
} Given;

typedef struct {
  double flow[FLOWS], trial[FLOWS], residual[FLOWS], size;
  /* D + s′, ∂s/∂f less the identity, and the compliance of the other blocks. */
  double excess[FLOWS][FLOWS], passed[FLOWS][SIZE], others[SIZE][SIZE];
  bool flows, is_isotropic;
  Return result;
} Guess;

INLINE double stiffness_of(const Friction *law, int i) { return i < COMPONENTS ? law->stiffness : law->bulk; }

INLINE bool evaluate(Point *point, const Friction *law, const double *force, double completion, Guess *at) {
  EACH(i) {
    point->row[i] = force[i];
    EACH_FLOW(j) point->row[i] -= point->hessian[i][j] * at->flow[j];
  }
  if (HAS_OTHERS && !solve(point, at->others)) return false;
  at->is_isotropic = !HAS_OTHERS, at->size = 0;
  EACH_FLOW(i) {
    at->trial[i] = (HAS_OTHERS ? -point->gradient[i] : point->row[i]) + stiffness_of(law, i) * at->flow[i];
    EACH_FLOW(j) at->excess[i][j] = (i == j) * stiffness_of(law, i) - point->hessian[i][j];
    if (HAS_OTHERS) EACH(k) {
      at->passed[i][k] = 0;
      EACH(l) at->passed[i][k] -= point->hessian[i][l] * at->others[l][k];
      EACH_FLOW(j) at->excess[i][j] -= at->passed[i][k] * point->hessian[k][j];
    }
    EACH_FLOW(j) at->is_isotropic &= fabs(at->excess[i][j]) <= 1e-14 * law->stiffness;
  }
  at->flows = completion > 0 && returned(law, at->trial, &at->result);
  /* Without Newton's method, no slope is read where nothing flows. */
  if (!at->flows) memset(&at->result, 0, at->is_isotropic ? sizeof(double[COMPONENTS + 3]) : sizeof(Return));
  EACH_FLOW(i) {
    at->residual[i] = completion * at->result.flow[i] - at->flow[i];
    at->size += stiffness_of(law, i) * at->residual[i] * at->residual[i];
  }
  return isfinite(at->size);
}

/* Of the residual's slope in −w, by Gauss and Jordan. */
static void invert(const Guess *at, double completion, double inverse[FLOWS][FLOWS]) {
  double rows[FLOWS][2 * FLOWS];
  EACH_FLOW(i) EACH_FLOW(j) {
    rows[i][j] = (1 + 1e-14) * (i == j), rows[i][FLOWS + j] = i == j;
    EACH_FLOW(k) rows[i][j] -= completion * at->result.slopes[i][k] * at->excess[k][j];
  }
  EACH_FLOW(k) {
    int best = k;
    for (int i = k; i < FLOWS; i++) best = fabs(rows[i][k]) > fabs(rows[best][k]) ? i : best;
    double pivot = rows[best][k];
    for (int j = 0; j < 2 * FLOWS; j++) {
      double entry = rows[best][j];
      rows[best][j] = rows[k][j], rows[k][j] = entry / pivot;
    }
    EACH_FLOW(i) {
      double factor = i == k ? 0 : rows[i][k];
      for (int j = 0; j < 2 * FLOWS; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  EACH_FLOW(i) EACH_FLOW(j) inverse[i][j] = rows[i][FLOWS + j];
}

/* Where no share of Newton's step helps, the plain return is taken. */
static bool iterate(Point *point, const Friction *law, const double *force, double completion, Guess *at) {
  double scale = 0, inverse[FLOWS][FLOWS];
  EACH_FLOW(i) scale += force[i] * force[i] / stiffness_of(law, i);
  for (int iteration = 0; iteration < 10 * MAX_ITERATIONS; iteration++) {
    if (at->size <= (iteration < 20 ? 1e-25 : 1e-21) * scale) return true;
    Guess start = *at;
    invert(at, completion, inverse);
    for (double length = 1;; length /= 2) {
      bool is_plain = length < 1e-3;
      EACH_FLOW(i) {
        at->flow[i] = start.flow[i] + is_plain * start.residual[i];
        if (!is_plain) EACH_FLOW(j) at->flow[i] += length * inverse[i][j] * start.residual[j];
      }
      bool is_finite = evaluate(point, law, force, completion, at);
      if (is_plain && !is_finite) return false;
      if (is_plain || (is_finite && at->size < (1 - length / 10) * start.size)) break;
    }
  }
  return false;
}

/* The slopes of z in f, and in a last row those of the swelling of the flow. */
INLINE void differentiate(const Guess *at, double completion, double compliance[SIZE + 1][SIZE]) {
  double inverse[FLOWS][FLOWS], trial[FLOWS][SIZE] = {0};
  if (!at->is_isotropic) invert(at, completion, inverse);
  EACH_FLOW(i) EACH(k) {
    double direct = 0;
    EACH_FLOW(j) direct += completion * at->result.slopes[i][j] * ((j == k) + (HAS_OTHERS ? at->passed[j][k] : 0));
    if (at->is_isotropic) compliance[i][k] = direct;
    else EACH_FLOW(j) compliance[j][k] += inverse[j][i] * direct;
  }
  EACH_FLOW(i) EACH(k) {
    trial[i][k] = (i == k) + (HAS_OTHERS ? at->passed[i][k] : 0);
    if (!at->is_isotropic) EACH_FLOW(j) trial[i][k] += at->excess[i][j] * compliance[j][k];
    compliance[SIZE][k] += completion * at->result.slopes[FLOWS][i] * trial[i][k];
    for (int l = FLOWS; l < SIZE; l++) compliance[l][k] += at->passed[i][l] * compliance[i][k];
  }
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

  Guess at;
  EACH_FLOW(i) at.flow[i] = 0;
  if (!evaluate(point, &law, force, completion, &at)) return false;
  if (at.is_isotropic) EACH_FLOW(i) at.flow[i] = at.residual[i];
  else if (at.flows && !iterate(point, &law, force, completion, &at)) return false;

  memset(compliance, 0, sizeof(double[SIZE + 1][SIZE]));
  if (HAS_OTHERS) memcpy(compliance, at.others, sizeof at.others);
  if (at.flows) differentiate(&at, completion, compliance);
  account(&law, given, &at, results[1] + 4 * index, results[2] + index);
  EACH_FLOW(i) point->z[i] = at.flow[i] + (i < COMPONENTS ? given->slip[i] : 0);
  return true;
}
