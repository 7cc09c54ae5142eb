/* Hencky's strain ½ ln(FeᵀFe) of each point if nothing flowed in the step, and its `Frame`.
 * Before this comes DIMENSION. */

typedef struct {
  Matrix material, spatial, pulled_back, first;
  double second[3][3][3];
} Frame;

/* The divided differences of the logarithm, with their limits where stretches meet. */
INLINE void differentiate(Frame *frame, const double *greens, const double *strains,
                          const double *stretches) {
  double slopes[3][3], squares[3], curvatures[3][3][3];
  EACH(a) squares[a] = 1 + 2 * greens[a];
  EACH(a) EACH_WITH(b, a) if (a <= b) {
    double gap = strains[a] - strains[b], both = stretches[a] * stretches[b];
    frame->first.at[a][b] = frame->first.at[b][a] =
        a == b || fabs(gap) < 1e-4 ? 1 - gap * gap / 6 : gap * both / (greens[a] - greens[b]);
    slopes[a][b] = slopes[b][a] = frame->first.at[a][b] / both;
  }
  EACH(a) EACH_WITH(b, a) EACH_WITH(c, a) if (a <= b && b <= c) {
    int low = greens[a] < greens[b] ? a : b, high = a + b - low;
    low = greens[c] < greens[low] ? c : low, high = greens[c] > greens[high] ? c : high;
    int middle = a + b + c - low - high;
    double span = squares[high] - squares[low], mean = (squares[a] + squares[b] + squares[c]) / 3;
    double curvature = span < 1e-4 * mean ? -0.5 / (mean * mean)
                                          : (slopes[middle][high] - slopes[low][middle]) / span;
    curvatures[a][b][c] = curvatures[b][c][a] = curvatures[c][a][b] = curvature;
    curvatures[c][b][a] = curvatures[b][a][c] = curvatures[a][c][b] = curvature;
  }
  EACH(a) EACH_WITH(b, a) EACH_WITH(c, a)
    frame->second[a][b][c] = 4 * stretches[a] * stretches[b] * squares[c] * curvatures[a][b][c];
}

/* From the gradient of the step's displacement. Returns 1 + the first point that is inverted. */
static int run(const Start *starts, const Matrix *gradients, Matrix *logarithms, Frame *frames,
               int64_t count) {
  for (int64_t index = 0; index < count; index++) {
    const Start *start = starts + index;
    Matrix change = product(gradients[index], start->inverse_plastic), green = start->green;
    Matrix elastic = sum(start->elastic, change);
    /* As an increment, a small strain keeps all its digits. */
    Matrix mixed = product(transposed(sum(start->elastic, elastic)), change);
    EACH(i) EACH_WITH(j, i) green.at[i][j] += (mixed.at[i][j] + mixed.at[j][i]) / 4;

    double greens[3], strains[3], stretches[3];
    Matrix axes = principal_axes(green, greens), scaled = {0};
    bool is_upright = determinant(elastic) > 0 && (DIMENSION == 3 || elastic.at[2][2] > 0);
    EACH(a) is_upright &= greens[a] > -0.5 && isfinite(greens[a]);
    if (!is_upright) return 1 + index;
    EACH(a) strains[a] = log1p(2 * greens[a]) / 2, stretches[a] = sqrt(1 + 2 * greens[a]);
    EACH(i) EACH_WITH(a, i) scaled.at[i][a] = axes.at[i][a] / stretches[a];

    Frame *frame = frames + index;
    logarithms[index] = composed(axes, strains);
    frame->material = axes;
    frame->spatial = product(elastic, scaled);
    frame->pulled_back = product(start->inverse_plastic, scaled);
    differentiate(frame, greens, strains, stretches);
  }
  return 0;
}
