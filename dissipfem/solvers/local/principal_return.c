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
typedef struct { double value, slope __attribute__((vector_size(32))); } Dual;
static const Dual ZERO = {0}, ONE = {1};

INLINE Dual mixed(double a, Dual first, double b, Dual second) {
  return (Dual){a * first.value + b * second.value, a * first.slope + b * second.slope};
}

INLINE Dual scaled(double a, Dual number) { return (Dual){a * number.value, a * number.slope}; }

INLINE Dual times(Dual first, Dual second) {
  Dual result = mixed(second.value, first, first.value, second);
  return result.value /= 2, result;
}

INLINE Dual quotient(Dual first, Dual second) {
  double value = first.value / second.value;
  Dual result = mixed(1 / second.value, first, -value / second.value, second);
  return result.value = value, result;
}

INLINE Dual distance(Dual x, Dual y) {
  double size = sqrt(x.value * x.value + y.value * y.value);
  return size > 0 ? scaled(1 / size, mixed(x.value, x, y.value, y)) : ZERO;
}

typedef struct { double dilatancy, roundness, tensile_strength, apex; } Rule;

typedef struct {
  Rule rule;
  /* Of the principal deviators and the pressure: the overstress, its four slopes, and τₚ − τᵣ. */
  Kernel envelope;
  double *inputs;
  /* Hardening adds threshold + hardening |q| to the norm of the deviator that is carried. */
  double threshold, hardening, stiffness, bulk;
} Friction;

INLINE bool is_cut_off(const Friction *law) { return law->rule.tensile_strength < 1e100; }

/* `shear` is λ, and `cut` the swelling of the cut-off, both times the stiffness. */
typedef struct { Dual x, y, mean, shear, cut, overstress; double drop; } Stop;

/* Where the cut-off meets an edge, the mean stress is fixed, and so cannot tell how much a point
 * swells. So this share of that swelling lowers the mean stress of the point itself. */
static const double OWN_SHARE = 0.01;

/* The nearest point of the wedge. A round law never leaves it. */
INLINE Stop in_wedge(Dual x, Dual y, Dual mean, bool is_round) {
  if (is_round) return (Stop){x, y, mean};
  if (y.value <= ROOT_3 * x.value) return (Stop){x, y.value < 0 ? ZERO : y, mean};
  Dual along = mixed(0.5, x, ROOT_3 / 2, y);
  return (Stop){scaled(0.5, along), scaled(ROOT_3 / 2, along), mean};
}

/* The same for the trimmed wedge, if that differs. Its deviator is still to be times `scale`. */
INLINE void trim(const Friction *law, Dual x, Dual y, Dual scale, Stop *stop) {
  double give = OWN_SHARE * law->bulk / law->stiffness;
  Dual room = mixed(ROOT_6 / 2 * law->rule.tensile_strength, ONE, -ROOT_6 / 2, stop->mean);
  if (stop->x.value * scale.value <= room.value) return;
  Dual along = mixed(0.5, x, ROOT_3 / 2, y), left = mixed(1, times(scale, along), -2, room);
  Dual cut = quotient(scaled(ROOT_6, left), mixed(1, scale, 6 * give, ONE));
  Dual height = mixed(0.5, along, -0.5 / ROOT_6, cut);
  stop->y = scaled(ROOT_3, height);
  if (y.value < stop->y.value) {
    left = mixed(1, times(scale, x), -1, room);
    cut = quotient(scaled(ROOT_6 / 2, left), mixed(1, scale, 1.5 * give, ONE));
    height = mixed(1, x, -2 / ROOT_6, cut), stop->y = y.value < 0 ? ZERO : y;
  }
  stop->x = height, stop->cut = cut, stop->mean = mixed(1, stop->mean, -give, cut);
  if (height.value <= 0)
    *stop = (Stop){.mean = scaled(law->rule.tensile_strength, ONE), .cut = scaled(ROOT_6, along)};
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
  bool is_round = law->rule.roundness;
  Dual x = is_round ? trial[X] : mixed(1, trial[X], -flow_along(law, X), t);
  Dual y = is_round ? trial[Y] : mixed(1, trial[Y], -flow_along(law, Y), t);
  Dual scale = is_round ? mixed(1, ONE, -1, t) : ONE;
  Stop stop = in_wedge(x, y, trial[MEAN], is_round);
  if (is_cut_off(law)) trim(law, x, y, scale, &stop);
  stop.shear = is_round ? scaled(ROOT_2, times(t, distance(stop.x, stop.y))) : t;
  if (is_round) stop.x = times(scale, stop.x), stop.y = times(scale, stop.y);
  return stop;
}

INLINE void measure(const Friction *law, const Dual trial[3], Stop *stop) {
  double values[7] = {0}, slopes[2] = {0};
  EACH(a) law->inputs[a] = WEDGE[X][a] * stop->x.value + WEDGE[Y][a] * stop->y.value;
  law->inputs[3] = -stop->mean.value;
  law->envelope(values, 0, law->inputs, 0, 0, 0, 0);
  EACH(a) slopes[X] += WEDGE[X][a] * values[1 + a], slopes[Y] += WEDGE[Y][a] * values[1 + a];
  stop->overstress = mixed(1, mixed(slopes[X], stop->x, slopes[Y], stop->y), -values[4], stop->mean);
  stop->overstress.value = values[0] - law->threshold / ROOT_2, stop->drop = values[5];
  if (!law->hardening) return;
  Dual flow = distance(mixed(1, trial[X], -1, stop->x), mixed(1, trial[Y], -1, stop->y));
  stop->overstress = mixed(1, stop->overstress, -law->hardening / law->stiffness / ROOT_2, flow);
}

/* Newton's method in a bracket. `margin` keeps round-off from making a point flow. */
INLINE Stop stop_on_path(const Friction *law, const Dual trial[3], double margin) {
  Dual t = {0, {0, 0, 0, 1}}, end = path_end(law, trial);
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

/* q, the swelling that lowers the point's own mean stress, and the rest; with their slopes. */
typedef struct {
  double flow[COMPONENTS + 2], breakdown, slopes[COMPONENTS + 2][COMPONENTS + 1];
} Return;

/* The principal axes of a trial deviator, in their `order` from the greatest value.
 * A cone without a cut-off needs none: its x is along the deviator. */
typedef struct { bool has_axes; Matrix axes; int order[3]; double x, y; } Frame;

INLINE void find_frame(const Friction *law, const double *force, Frame *frame) {
  frame->has_axes = !law->rule.roundness || is_cut_off(law), frame->x = frame->y = 0;
  if (!frame->has_axes) {
    EACH_COMPONENT(k) frame->x += force[k] * force[k];
    frame->x = sqrt(frame->x);
    return;
  }
  Matrix deviator = {0};
  EACH_COMPONENT(k) EACH(i) EACH_WITH(j, i) deviator.at[i][j] += BASIS[k][i][j] * force[k];
  double values[3];
  frame->axes = principal_axes(deviator, values);
  int greatest = 0, least = 2;
  EACH(a) if (values[a] > values[greatest]) greatest = a;
  EACH(a) if (least == greatest || (a != greatest && values[a] < values[least])) least = a;
  int middle = 3 - greatest - least;
  frame->order[0] = greatest, frame->order[1] = middle, frame->order[2] = least;
  frame->x = ROOT_6 / 2 * values[greatest], frame->y = (values[middle] - values[least]) / ROOT_2;
}

/* The components of the symmetric part of the product of two principal axes. */
INLINE void dyad(const Frame *frame, int a, int b, double *components) {
  EACH_COMPONENT(k) {
    components[k] = 0;
    EACH(i) EACH_WITH(j, i)
      components[k] += BASIS[k][i][j] * frame->axes.at[i][frame->order[a]] * frame->axes.at[j][frame->order[b]];
  }
}

/* Those of a unit of x, and of y. */
INLINE void find_units(const Frame *frame, const double *force, double units[2][COMPONENTS]) {
  double inverse = frame->has_axes || frame->x == 0 ? 0 : 1 / frame->x, normal[COMPONENTS];
  EACH_COMPONENT(k) units[X][k] = inverse * force[k], units[Y][k] = 0;
  if (frame->has_axes) EACH(a) {
    dyad(frame, a, a, normal);
    EACH_COMPONENT(k) units[X][k] += WEDGE[X][a] * normal[k], units[Y][k] += WEDGE[Y][a] * normal[k];
  }
}

/* As the trial deviator turns, the flow turns with it. */
INLINE void add_turning(Return *result, const Frame *frame, const double *unit, const Dual flows[2]) {
  if (!frame->has_axes) {
    double share = frame->x > 0 ? flows[X].value / frame->x : flows[X].slope[X];
    EACH_COMPONENT(k) EACH_COMPONENT(l) result->slopes[k][l] += share * ((k == l) - unit[k] * unit[l]);
    return;
  }
  EACH(first) {
    int second = (first + 1) % 3;
    if (!COUPLED(frame->order[first], frame->order[second])) continue;
    double x = WEDGE[X][first] - WEDGE[X][second], y = WEDGE[Y][first] - WEDGE[Y][second];
    Dual flow = mixed(x, flows[X], y, flows[Y]);
    double gap = x * frame->x + y * frame->y, shear[COMPONENTS];
    double share = fabs(gap) > 1e-7 * frame->x ? flow.value / gap : (x * flow.slope[X] + y * flow.slope[Y]) / 2;
    dyad(frame, first, second, shear);
    EACH_COMPONENT(k) EACH_COMPONENT(l) result->slopes[k][l] += 2 * share * shear[k] * shear[l];
  }
}

/* `force` is the trial deviator, and then the trial mean stress. Returns whether anything flows. */
VECTORISED bool returned(const Friction *law, const double *force, Return *result) {
  Frame frame;
  find_frame(law, force, &frame);
  Dual mean = {force[COMPONENTS], {0, 0, 1, 0}};
  Dual trial[3] = {{frame.x, {1, 0, 0, 0}}, {frame.y, {0, 1, 0, 0}}, mean};
  if (mean.value > law->rule.apex && law->rule.apex <= law->rule.tensile_strength)
    trial[MEAN] = scaled(law->rule.apex, ONE);
  double margin = 1e-13 * frame.x + 2e-14 * fabs(mean.value);
  Stop stop = stop_on_path(law, trial, margin);
  if (stop.shear.value == 0 && stop.cut.value <= margin && mean.value - stop.mean.value <= margin) return false;

  double compliance = 1 / law->stiffness, slope = stop.overstress.slope[PATH], units[2][COMPONENTS];
  Dual flows[4] = {mixed(compliance, trial[X], -compliance, stop.x), mixed(compliance, trial[Y], -compliance, stop.y),
                   scaled(1 / law->bulk, mixed(1, mean, -1, stop.mean)),
                   mixed(compliance * law->rule.dilatancy, stop.shear, compliance * (1 - OWN_SHARE), stop.cut)};
  if (slope < 0) { /* t follows the trial stress, so that the point stays on the envelope. */
    Dual path = {0, -1 / slope * stop.overstress.slope};
    for (int i = 0; i < 4; i++) flows[i] = mixed(1, flows[i], flows[i].slope[PATH], path);
  }
  find_units(&frame, force, units);
  result->breakdown = stop.drop * stop.shear.value * compliance;
  _Pragma("GCC unroll 8") for (int row = 0; row < COMPONENTS + 2; row++) {
    Dual flow = row < COMPONENTS ? mixed(units[X][row], flows[X], units[Y][row], flows[Y]) : flows[2 + row - COMPONENTS];
    result->flow[row] = flow.value, result->slopes[row][COMPONENTS] = flow.slope[MEAN];
    EACH_COMPONENT(k) result->slopes[row][k] = flow.slope[X] * units[X][k] + flow.slope[Y] * units[Y][k];
  }
  add_turning(result, &frame, units[X], flows);
  return true;
}
#undef EACH
