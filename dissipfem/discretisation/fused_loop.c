/* `cell_loop.c` for one kernel, which is inlined so that an instruction serves several cells.
 * Before this come `kernel`, and the counts and sizes of the fields and the result as constants. */

/* A vector is slow to read just after its lanes were written, so several are filled at once. */
enum { GROUPS = 4, AT_ONCE = GROUPS * LANES };

INLINE void gather(Lanes *to, int lane, const Field *fields, int64_t cell) {
  _Pragma("GCC unroll 64") for (int field = 0; field < FIELDS; field++)
    for (int block = 0; block < COUNTS[field]; block++) {
      int64_t start = (int64_t)fields[field].blocks[cell * COUNTS[field] + block] * SIZES[field];
      for (int entry = 0; entry < SIZES[field]; entry++)
        ((double *)to++)[lane] = fields[field].values[start + entry];
    }
}

INLINE void store(const Field *result, const Lanes *part, int lane, int64_t row, int64_t cell) {
  if (!result->blocks) {
    for (int entry = 0; entry < WIDTH; entry++) result->values[row * WIDTH + entry] = part[entry][lane];
    return;
  }
  const int32_t *blocks = result->blocks + cell * (WIDTH / BLOCK);
  for (int block = 0; block < WIDTH / BLOCK; block++)
    for (int entry = 0; entry < BLOCK; entry++)
      result->values[(int64_t)blocks[block] * BLOCK + entry] += part[block * BLOCK + entry][lane];
}

VECTORISED void run(Kernel unused, const Field *fields, int field_count, const double *constants,
                    const Field *result, const int32_t *cells, int64_t cell_count) {
  Lanes gathered[GROUPS][GATHERED], part[WIDTH];
  for (int64_t first = 0; first < cell_count; first += AT_ONCE) {
    _Pragma("GCC unroll 1") for (int index = 0; index < AT_ONCE; index++) {
      int64_t row = first + index < cell_count ? first + index : first;
      gather(gathered[index / LANES], index % LANES, fields, cells ? cells[row] : row);
    }
    _Pragma("GCC unroll 1") for (int group = 0; group < GROUPS; group++) {
      for (int entry = 0; entry < WIDTH; entry++) part[entry] = (Lanes){0};
      kernel(part, gathered[group] + COUNTS[0] * SIZES[0], constants, gathered[group]);
      _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++) {
        int64_t row = first + group * LANES + lane;
        if (row < cell_count) store(result, part, lane, row, cells ? cells[row] : row);
      }
    }
  }
}
