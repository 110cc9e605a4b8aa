/* SEIR with a counter of onsets, in the form that deSolve loads. */
static double values[2];

void initmod(void (*take)(int *, double *)) {
  int count = 2;
  take(&count, values);
}

void derivs(int *size, double *time, double *state, double *rates, double *out, int *flags) {
  (void)size, (void)time, (void)out, (void)flags;
  const double infection = values[0] * state[0] * state[2] / values[1];
  const double onset = state[1] / 4;
  rates[0] = -infection;
  rates[1] = infection - onset;
  rates[2] = onset - state[2] / 5;
  rates[3] = onset;
}
