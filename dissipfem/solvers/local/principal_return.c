/* The return of a frictional law at one point, and its derivatives, for an isotropic stiffness.
 *
 * The mean stress is given, but for what lies beyond the apex. The principal deviators, greatest
 * first, lie in a wedge of 60°: 0 ≤ y ≤ √3 x. Flow on an edge of the yield surface is flow on its
 * face, and a projection onto that wedge. A tension cut-off trims the wedge to x ≤ h. So the stress
 * follows one path towards 0, with the parameter t, and stops where it meets the envelope.
 * Before this come DIMENSION, COMPONENTS and the BASIS of the deviators. */

#define EACH_COMPONENT(k) for (int k = 0; k < COMPONENTS; k++)
#define ROOT_2 1.4142135623730951
#define ROOT_3 1.7320508075688772
#define ROOT_6 2.4494897427831781

/* The principal deviators of a unit of x, and of y. */
static const double WEDGE[2][3] = {{2 / ROOT_6, -1 / ROOT_6, -1 / ROOT_6}, {0, 1 / ROOT_2, -1 / ROOT_2}};

/* A number, with its derivatives in the trial stress and along the path. */
enum { X, Y, MEAN, PATH };
typedef struct { double value, slope[4]; } Dual;
static const Dual ZERO = {0}, ONE = {1};

INLINE Dual mixed(double a, Dual first, double b, Dual second) {
  Dual result = {a * first.value + b * second.value};
  for (int i = 0; i < 4; i++) result.slope[i] = a * first.slope[i] + b * second.slope[i];
  return result;
}

INLINE Dual scaled(double a, Dual first) { return mixed(a, first, 0, ZERO); }

INLINE Dual times(Dual first, Dual second) {
  Dual result = mixed(second.value, first, first.value, second);
  return result.value /= 2, result;
}

INLINE Dual distance(Dual x, Dual y) {
  double size = sqrt(x.value * x.value + y.value * y.value);
  return size > 0 ? mixed(x.value / size, x, y.value / size, y) : ZERO;
}

typedef struct { double dilatancy, roundness, tensile_strength, least_pressure; } Rule;

typedef struct {
  Rule rule;
  /* Of the principal deviators and the pressure: the overstress, its four slopes, and τₚ − τᵣ. */
  Kernel envelope;
  double *inputs;
  /* Hardening adds threshold + hardening |q| to the norm of the deviator that is carried. */
  double threshold, hardening, stiffness, bulk;
} Friction;

/* `shear` is λ, and `cut` the swelling of the cut-off, both times the stiffness. */
typedef struct { Dual x, y, shear, cut, overstress; double drop; } Stop;

/* The nearest point of the trimmed wedge. A round law never leaves the wedge. */
INLINE Stop projected(Dual x, Dual y, Dual height, bool is_round) {
  Dual along = mixed(0.5, x, ROOT_3 / 2, y);
  if (along.value > 2 * height.value && y.value >= ROOT_3 * height.value)
    return (Stop){height, scaled(ROOT_3, height), .cut = mixed(ROOT_6, along, -2 * ROOT_6, height)};
  if (x.value > height.value)
    return (Stop){height, y.value < 0 ? ZERO : y, .cut = mixed(ROOT_6 / 2, x, -ROOT_6 / 2, height)};
  if (is_round) return (Stop){x, y};
  if (y.value > ROOT_3 * x.value) return (Stop){scaled(0.5, along), scaled(ROOT_3 / 2, along)};
  return (Stop){x, y.value < 0 ? ZERO : y};
}

/* The flow of a law with faces, (1 + sin ψ, 0, sin ψ − 1)/2, in x and y. */
INLINE double flow_along(const Friction *law, int axis) {
  return axis == X ? (3 + law->rule.dilatancy) / (2 * ROOT_6) : (1 - law->rule.dilatancy) / (2 * ROOT_2);
}

/* The t at which no deviator is left. */
INLINE Dual path_end(const Friction *law, const Dual trial[3]) {
  if (law->rule.roundness) return ONE;
  double x = flow_along(law, X), aslant = x + ROOT_3 * flow_along(law, Y);
  Dual first = scaled(1 / x, trial[X]), second = mixed(1 / aslant, trial[X], ROOT_3 / aslant, trial[Y]);
  return first.value > second.value ? first : second;
}

INLINE Stop on_path(const Friction *law, const Dual trial[3], Dual t) {
  Dual height = mixed(ROOT_6 / 2 * law->rule.tensile_strength, ONE, -ROOT_6 / 2, trial[MEAN]);
  if (!law->rule.roundness) {
    Dual x = mixed(1, trial[X], -flow_along(law, X), t), y = mixed(1, trial[Y], -flow_along(law, Y), t);
    Stop stop = projected(x, y, height, false);
    return stop.shear = t, stop;
  }
  Dual left = mixed(1, ONE, -1, t);
  double inverse = 1 / fmax(left.value, 1e-50);
  Stop stop = projected(trial[X], trial[Y], times(height, mixed(2 * inverse, ONE, -inverse * inverse, left)), true);
  stop.shear = scaled(ROOT_2, times(t, distance(stop.x, stop.y)));
  stop.x = times(left, stop.x), stop.y = times(left, stop.y);
  return stop;
}

INLINE void measure(const Friction *law, const Dual trial[3], Stop *stop) {
  double values[7] = {0}, slopes[2] = {0};
  EACH(a) law->inputs[a] = WEDGE[X][a] * stop->x.value + WEDGE[Y][a] * stop->y.value;
  law->inputs[3] = -trial[MEAN].value;
  law->envelope(values, 0, law->inputs, 0, 0, 0, 0);
  EACH(a) slopes[X] += WEDGE[X][a] * values[1 + a], slopes[Y] += WEDGE[Y][a] * values[1 + a];
  stop->overstress = mixed(1, mixed(slopes[X], stop->x, slopes[Y], stop->y), -values[4], trial[MEAN]);
  stop->overstress.value = values[0] - law->threshold / ROOT_2, stop->drop = values[5];
  if (!law->hardening) return;
  Dual flow = distance(mixed(1, trial[X], -1, stop->x), mixed(1, trial[Y], -1, stop->y));
  stop->overstress = mixed(1, stop->overstress, -law->hardening / law->stiffness / ROOT_2, flow);
}

/* Newton's method in a bracket. `margin` keeps round-off from making a point flow. */
INLINE Stop stop_on_path(const Friction *law, const Dual trial[3], double margin) {
  Dual t = {0, {[PATH] = 1}}, end = path_end(law, trial);
  double low = 0, high = end.value, last = INFINITY;
  for (int iteration = 0;; iteration++) {
    bool has_ended = iteration && t.value == end.value;
    Stop stop = on_path(law, trial, has_ended ? end : t);
    if (has_ended) stop.x = stop.y = ZERO;
    measure(law, trial, &stop);
    double over = stop.overstress.value, slope = stop.overstress.slope[PATH];
    if (!iteration && !(over > margin)) return stop.overstress = ZERO, stop;
    if (has_ended && over >= -margin / 50) return stop.overstress = ZERO, stop;
    if (!has_ended && (fabs(over) <= margin / 50 || high - low <= 4e-16 * high)) return stop;
    if (iteration == 300) return stop.x.value = NAN, stop;
    *(over > 0 ? &low : &high) = t.value;
    double next = t.value - over / slope;
    bool is_inside = next > low && next < high && (iteration < 6 || fabs(over) < last / 2);
    t.value = is_inside ? next : high == end.value && last == INFINITY ? high : (low + high) / 2;
    if (has_ended || iteration >= 5) last = fabs(over);
  }
}

/* With t following the trial stress, so that the point stays on the envelope. */
INLINE Dual staying(Dual number, Dual overstress) {
  double slope = overstress.slope[PATH];
  return slope < 0 ? mixed(1, number, -number.slope[PATH] / slope, (overstress.value = 0, overstress)) : number;
}

/* q, the swelling beyond the apex, and that of the flow; and their slopes in the trial stress. */
typedef struct {
  double flow[COMPONENTS + 2], slopes[COMPONENTS + 2][COMPONENTS + 1], breakdown;
} Return;

/* The components of the symmetric part of the product of two principal axes. */
INLINE void dyad(Matrix axes, int a, int b, double *components) {
  EACH_COMPONENT(k) {
    components[k] = 0;
    EACH(i) EACH_WITH(j, i) components[k] += BASIS[k][i][j] * axes.at[i][a] * axes.at[j][b];
  }
}

/* As the principal axes turn, the stress turns with them. */
INLINE void add_turning(Return *result, Matrix axes, const int order[3], const Dual trial[3],
                        const Dual flows[2]) {
  EACH(first) {
    int second = (first + 1) % 3;
    if (!COUPLED(order[first], order[second])) continue;
    double x = WEDGE[X][first] - WEDGE[X][second], y = WEDGE[Y][first] - WEDGE[Y][second];
    Dual flow = mixed(x, flows[X], y, flows[Y]);
    double gap = x * trial[X].value + y * trial[Y].value, shear[COMPONENTS];
    double share = fabs(gap) > 1e-7 * trial[X].value ? flow.value / gap : (x * flow.slope[X] + y * flow.slope[Y]) / 2;
    dyad(axes, order[first], order[second], shear);
    EACH_COMPONENT(k) EACH_COMPONENT(l) result->slopes[k][l] += 2 * share * shear[k] * shear[l];
  }
}

/* `force` is the trial deviator, and then the trial mean stress. Returns whether anything flows. */
static bool returned(const Friction *law, const double *force, Return *result) {
  Matrix deviator = {0};
  EACH_COMPONENT(k) EACH(i) EACH_WITH(j, i) deviator.at[i][j] += BASIS[k][i][j] * force[k];
  double values[3], mean = force[COMPONENTS], units[2][COMPONENTS] = {0};
  Matrix axes = principal_axes(deviator, values);
  int greatest = 0, least = 2;
  EACH(a) if (values[a] > values[greatest]) greatest = a;
  EACH(a) if (least == greatest || (a != greatest && values[a] < values[least])) least = a;
  int order[3] = {greatest, 3 - greatest - least, least};

  Dual trial[3] = {{0, {[X] = 1}}, {0, {[Y] = 1}}, {mean, {[MEAN] = 1}}};
  trial[X].value = ROOT_6 / 2 * values[greatest], trial[Y].value = (values[order[1]] - values[least]) / ROOT_2;
  double margin = 1e-13 * trial[X].value + 2e-14 * fabs(mean), beyond = mean + law->rule.least_pressure;
  if (beyond > 0) trial[MEAN] = scaled(-law->rule.least_pressure, ONE);
  Stop stop = stop_on_path(law, trial, margin);
  if (stop.shear.value == 0 && stop.cut.value <= margin && beyond <= margin) return false;

  double compliance = 1 / law->stiffness;
  Dual flows[3] = {mixed(compliance, trial[X], -compliance, stop.x), mixed(compliance, trial[Y], -compliance, stop.y),
                   mixed(compliance * law->rule.dilatancy, stop.shear, compliance, stop.cut)};
  EACH(a) {
    double normal[COMPONENTS];
    flows[a] = staying(flows[a], stop.overstress);
    dyad(axes, order[a], order[a], normal);
    EACH_COMPONENT(k) units[X][k] += WEDGE[X][a] * normal[k], units[Y][k] += WEDGE[Y][a] * normal[k];
  }
  *result = (Return){.breakdown = stop.drop * stop.shear.value * compliance};
  for (int row = 0; row < COMPONENTS + 2; row++) {
    Dual flow = row < COMPONENTS ? mixed(units[X][row], flows[X], units[Y][row], flows[Y])
                : row > COMPONENTS ? flows[2]
                                   : mixed(1 / law->bulk, (Dual){mean, {[MEAN] = 1}}, -1 / law->bulk, trial[MEAN]);
    result->flow[row] = flow.value, result->slopes[row][COMPONENTS] = flow.slope[MEAN];
    EACH_COMPONENT(k) result->slopes[row][k] = flow.slope[X] * units[X][k] + flow.slope[Y] * units[Y][k];
  }
  add_turning(result, axes, order, trial, flows);
  return true;
}
#undef EACH
