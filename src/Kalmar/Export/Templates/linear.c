/* ---- A step ----
 *
 * The rates are linear, so a step of any length is exact: a Taylor series over a short part of it, then doubling.
 */

enum { MOST_HALVINGS = $most_halvings$, MOST_TERMS = $most_terms$ };

/* The flow's diagonal is also kept less 1, which holds a slow mode's digits beside a fast one. */
typedef struct {
    real change[ROWS];
    real diagonal_less_one[ROWS];
} drift;

/* No mode is faster than this. */
static real fastest_rate(const field *at)
{
    real fastest = 0;
    for (int i = 0; i < ROWS; i++) {
        real sum = 0;
        for (int j = 0; j < ROWS; j++)
            sum += fabs(at->slope[i][j]);
        fastest = larger(fastest, sum);
    }
    return fastest;
}

/* Adds a term to a sum. True if that changed it. */
static bool grows(real *sum, real term)
{
    const real before = *sum;
    *sum += term;
    return *sum != before;
}

/* The series for change' = A*change + rate, flow' = A*flow and noise' = A*noise + noise*A' + intensity. */
static void sum_series(const field *at, real step, drift *mean, transition *over)
{
    real change[ROWS];
    transition term;
    for (int i = 0; i < ROWS; i++) {
        mean->change[i] = change[i] = step * at->rate[i];
        for (int j = 0; j < ROWS; j++) {
            term.flow[i][j] = step * at->slope[i][j];
            term.noise[i][j] = step * at->noise[i][j];
        }
    }
    *over = term;
    bool is_growing = true;
    for (int order = 2; order <= MOST_TERMS && is_growing; order++) {
        real next_change[ROWS] = {0};
        transition next = {{{0}}, {{0}}};
        for (int i = 0; i < ROWS; i++) {
            for (int k = 0; k < ROWS; k++) {
                const real a = step / (real)order * at->slope[i][k];
                next_change[i] += a * change[k];
                for (int j = 0; j < ROWS && a != 0; j++) {
                    next.flow[i][j] += a * term.flow[k][j];
                    next.noise[i][j] += a * term.noise[k][j];
                }
            }
        }
        is_growing = false;
        for (int i = 0; i < ROWS; i++) {
            is_growing |= grows(&mean->change[i], change[i] = next_change[i]);
            for (int j = 0; j < ROWS; j++) {
                is_growing |= grows(&over->flow[i][j], term.flow[i][j] = next.flow[i][j]);
                is_growing |= grows(&over->noise[i][j], term.noise[i][j] = next.noise[i][j] + next.noise[j][i]);
            }
        }
    }
    for (int i = 0; i < ROWS; i++) {
        mean->diagonal_less_one[i] = over->flow[i][i];
        over->flow[i][i] += 1;
    }
}

/* The same over twice the time: change + flow*change, flow*flow, and noise + flow*noise*flow'. */
static void go_twice_as_far(drift *mean, transition *over)
{
    const drift half = *mean;
    transition product = {{{0}}, {{0}}};
    for (int i = 0; i < ROWS; i++) {
        real *less_one = &mean->diagonal_less_one[i];
        *less_one *= 2 + *less_one;
        for (int k = 0; k < ROWS; k++) {
            const real a = over->flow[i][k];
            mean->change[i] += a * half.change[k];
            *less_one += k == i ? 0 : a * over->flow[k][i];
            for (int j = 0; j < ROWS && a != 0; j++) {
                product.flow[i][j] += a * over->flow[k][j];
                product.noise[i][j] += a * over->noise[k][j];
            }
        }
        if (fabs(*less_one) < 0.5)
            product.flow[i][i] = 1 + *less_one;
    }
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j <= i; j++) {
            for (int k = 0; k < ROWS; k++)
                over->noise[i][j] += product.noise[i][k] * over->flow[j][k];
            over->noise[j][i] = over->noise[i][j];
        }
    }
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++)
            over->flow[i][j] = product.flow[i][j];
    }
}

/* Moves the mean over a step, and gives the step's transition. */
static filter_status follow(filter_instance *f, real step, transition *over$settling_parameter$)
{
    const point at = point_of(f);
    field here = {0};
    model_rates(&at, &here);
    hold_others(&here, is_settling); //? settles
    for (int i = 0; i < ROWS; i++) {
        if (!isfinite(here.rate[i]) || !are_finite(here.slope[i], ROWS) || !are_finite(here.noise[i], ROWS))
            return FILTER_NO_VALUE;
    }

    const real fastest = fastest_rate(&here);
    int halvings = 0;
    for (; step * fastest > 0.25; step /= 2) {
        if (++halvings > MOST_HALVINGS)
            return FILTER_TOO_MUCH_WORK;
    }
    drift mean;
    sum_series(&here, step, &mean, over);
    while (halvings-- > 0)
        go_twice_as_far(&mean, over);
    for (int i = 0; i < ROWS; i++)
        add(&f->mean[i], &f->carry[i], mean.change[i]);
    return FILTER_OK;
}

