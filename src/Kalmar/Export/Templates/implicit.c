/* ---- For stiff equations: an L-stable implicit method of order 4 (Hairer and Wanner, 1996) ---- */

enum { IMPLICIT_STAGES = 5, MOST_ITERATIONS = 8, MOST_SQUARINGS = 60 };
#define OWN_WEIGHT 0.25 /* of each stage's rate in that stage */
static const real IMPLICIT_TIMES[IMPLICIT_STAGES] = {1.0 / 4, 3.0 / 4, 11.0 / 20, 1.0 / 2, 1};
static const real IMPLICIT_WEIGHTS[IMPLICIT_STAGES][IMPLICIT_STAGES - 1] = {
    {0},
    {1.0 / 2},
    {17.0 / 50, -1.0 / 25},
    {371.0 / 1360, -137.0 / 2720, 15.0 / 544},
    {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12},
};
static const real IMPLICIT_ERROR_WEIGHTS[IMPLICIT_STAGES] = {-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 1.0 / 4};

/* (I - step*A)^-1, with A where the path stands, by Gauss-Jordan elimination with pivoting. */
static void invert(const path *p, real step, real inverse[ROWS][ROWS])
{
    field here;
    real both[ROWS][2 * ROWS];
    evaluate(p, &here);
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++) {
            both[i][j] = (real)(i == j) - step * here.slope[i][j];
            both[i][ROWS + j] = (real)(i == j);
        }
    }
    for (int k = 0; k < ROWS; k++) {
        int best = k;
        for (int i = k + 1; i < ROWS; i++)
            best = fabs(both[i][k]) > fabs(both[best][k]) ? i : best;
        const real pivot = both[best][k];
        for (int j = 0; j < 2 * ROWS; j++) {
            const real entry = both[best][j] / pivot;
            both[best][j] = both[k][j];
            both[k][j] = entry;
        }
        for (int i = 0; i < ROWS; i++) {
            const real factor = i == k ? 0 : both[i][k];
            for (int j = 0; j < 2 * ROWS; j++)
                both[i][j] -= factor * both[k][j];
        }
    }
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++)
            inverse[i][j] = both[i][ROWS + j];
    }
}

/* result = left*right, or left*right'. The result may be one of the two. */
static void multiply(real left[ROWS][ROWS], real right[ROWS][ROWS], bool is_transposed, real result[ROWS][ROWS])
{
    real product[ROWS][ROWS] = {{0}};
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++) {
            for (int k = 0; k < ROWS; k++)
                product[i][j] += left[i][k] * (is_transposed ? right[j][k] : right[k][j]);
        }
    }
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++)
            result[i][j] = product[i][j];
    }
}

/* Replaces y by the z for which z - step*(the rates of z) = y, to first order, given M = (I - step*A)^-1. */
static void solve_stage(real inverse[ROWS][ROWS], numbers *y)
{
    real mean[ROWS] = {0}, power[ROWS][ROWS], term[ROWS][ROWS];
    for (int i = 0; i < ROWS; i++) {
        for (int k = 0; k < ROWS; k++) {
            mean[i] += inverse[i][k] * y->of.mean[k];
            power[i][k] = inverse[i][k] - (real)(i == k);
        }
    }
    for (int i = 0; i < ROWS; i++)
        y->of.mean[i] = mean[i];
    multiply(inverse, y->of.over.flow, false, y->of.over.flow);

    /* For the noise that is Z = M*Y*M' + C*Z*C' with C = M - I, whose series is summed by squaring C (Smith, 1968). */
    multiply(inverse, y->of.over.noise, false, term);
    multiply(term, inverse, true, y->of.over.noise);
    real terms = 1; /* a chain of integrators has no size, yet needs a term for each link */
    for (int squaring = 0; squaring < MOST_SQUARINGS; squaring++, terms *= 2) {
        real size = 0;
        multiply(power, y->of.over.noise, false, term);
        multiply(term, power, true, term);
        for (int i = 0; i < ROWS; i++) {
            for (int j = 0; j < ROWS; j++) {
                y->of.over.noise[i][j] += term[i][j];
                size += fabs(power[i][j] * power[j][i]);
            }
        }
        if (!(size > EPSILON) && terms >= ROWS)
            return;
        multiply(power, power, false, power);
    }
}

/* Newton's method for end = base + own_step*(the rates at end). False if it does not converge. */
static bool find_stage(path *p, trial *t, const numbers *base, real elapsed, real inverse[ROWS][ROWS])
{
    const real own_step = OWN_WEIGHT * t->step;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        numbers change;
        stand_at(p, &t->end, elapsed);
        path_rates(p, &t->end, &change);
        for (int n = 0; n < NUMBERS; n++)
            change.all[n] = own_step * change.all[n] - (t->end.all[n] - base->all[n]);
        invert(p, own_step, inverse);
        solve_stage(inverse, &change);
        for (int n = 0; n < NUMBERS; n++)
            t->end.all[n] += change.all[n];

        bool has_converged = true;
        for (int i = 0; i < ROWS; i++) {
            const real size = larger(fabs(t->end.of.mean[i]), FADED * p->sizes[i].peak_mean);
            has_converged &= fabs(change.of.mean[i]) <= 1e-2 * (OF_MOVEMENT * size + OF_SD * p->sizes[i].sd);
        }
        if (has_converged)
            return true;
    }
    return false;
}

static bool try_implicit_step(path *p, trial *t)
{
    numbers rates[IMPLICIT_STAGES], base;
    real inverse[ROWS][ROWS];
    t->end = p->now;
    for (int stage = 0; stage < IMPLICIT_STAGES; stage++) {
        base = p->now;
        for (int n = 0; n < NUMBERS; n++) {
            for (int earlier = 0; earlier < stage; earlier++)
                base.all[n] += t->step * IMPLICIT_WEIGHTS[stage][earlier] * rates[earlier].all[n];
        }
        if (!find_stage(p, t, &base, p->elapsed + IMPLICIT_TIMES[stage] * t->step, inverse))
            return false;
        for (int n = 0; n < NUMBERS; n++)
            rates[stage].all[n] = (t->end.all[n] - base.all[n]) / (OWN_WEIGHT * t->step);
    }
    for (int n = 0; n < NUMBERS; n++) {
        t->error.all[n] = 0;
        for (int stage = 0; stage < IMPLICIT_STAGES; stage++)
            t->error.all[n] += t->step * IMPLICIT_ERROR_WEIGHTS[stage] * rates[stage].all[n];
    }
    /* What the fast modes forget at once is no error. */
    solve_stage(inverse, &t->error);
    for (int i = 0; i < ROWS; i++)
        t->rise[i] = t->end.of.mean[i] - p->now.of.mean[i];
    path_rates(p, &t->end, &t->end_rates);
    return true;
}

/* An implicit step costs many explicit ones. It is tried now and then while many of the fastest time constants remain, and is
 * kept while it spans several. */
enum { STEPS_BEFORE_STIFFNESS = 25, STIFF_REMAINDER = 200, LEAST_IMPLICIT_SPAN = 4 };

static bool goes_implicit(path *p, bool is_implicit, long steps, real *suggested)
{
    if (!is_implicit && (steps + 1) % STEPS_BEFORE_STIFFNESS != 0)
        return false;
    field here;
    stand_at(p, &p->now, p->elapsed);
    evaluate(p, &here);
    const real rate = fastest_rate(&here);
    if (is_implicit)
        return *suggested * rate >= LEAST_IMPLICIT_SPAN;
    if ((p->length - p->elapsed) * rate < STIFF_REMAINDER || *suggested * rate * STIFF_REMAINDER < 1)
        return false;
    *suggested = larger(*suggested, 2 * LEAST_IMPLICIT_SPAN / rate);
    return true;
}

