/* ---- The covariance ----
 *
 * It is kept as factors*diag(weights)*factors', and is never formed or subtracted from. No weight can turn negative, so it stays a
 * covariance whatever the rounding (G. J. Bierman, Factorization Methods for Discrete Sequential Estimation, 1977).
 */

/* Below this share of the terms that made it, a number is taken for their rounding. */
#define CANCELLED (64 * EPSILON) //? !single
#define CANCELLED (16 * EPSILON) //? single

/* The factors, with as many columns again for new noise. */
typedef struct {
    real factors[ROWS][2 * ROWS];
    real weights[2 * ROWS];
} wide_factors;

/* Gives slope*x in terms of the factors' columns, and returns its variance. */
static real project(const filter_instance *f, const real slope[ROWS], real seen[ROWS])
{
    real variance = 0;
    for (int k = 0; k < ROWS; k++) {
        real sum = 0, magnitude = 0;
        for (int i = 0; i < ROWS; i++) {
            sum += slope[i] * f->factors[i][k];
            magnitude += fabs(slope[i] * f->factors[i][k]);
        }
        seen[k] = fabs(sum) < CANCELLED / 4 * magnitude ? 0 : sum;
        variance += seen[k] * f->weights[k] * seen[k];
    }
    return variance;
}

/* Makes wide factors square and triangular, by weighted Gram-Schmidt. */
static void compress(filter_instance *f, wide_factors *wide)
{
    for (int i = 0; i < ROWS; i++) {
        real spread[2 * ROWS], variance = 0;
        for (int k = 0; k < 2 * ROWS; k++) {
            spread[k] = wide->factors[i][k] * wide->weights[k];
            variance += spread[k] * wide->factors[i][k];
        }
        f->weights[i] = variance < TINY ? 0 : variance;
        for (int other = 0; other < ROWS; other++) {
            real share = 0;
            if (other > i && f->weights[i] > 0) {
                for (int k = 0; k < 2 * ROWS; k++)
                    share += spread[k] * wide->factors[other][k];
                share /= variance;
                for (int k = 0; k < 2 * ROWS; k++) {
                    /* In the column of a vague start, what rounding leaves over would outweigh all the other columns. */
                    const real before = wide->factors[other][k], after = before - share * wide->factors[i][k];
                    wide->factors[other][k] = fabs(after) < CANCELLED / 4 * fabs(before) ? 0 : after;
                }
            }
            f->factors[other][i] = other == i ? 1 : share;
        }
    }
}

/* Factors a step's noise into the new columns, by pivoted LDL'. Each variance is judged beside what its variable has already. */
static void factor_noise(transition *over, const real carried[ROWS], wide_factors *wide)
{
    real own[ROWS];
    for (int i = 0; i < ROWS; i++)
        own[i] = over->noise[i][i];
    for (int column = ROWS; column < 2 * ROWS; column++) {
        int pivot = -1;
        real best = 0;
        for (int i = 0; i < ROWS; i++) {
            const real left = over->noise[i][i];
            if (left > TINY && left > 4 * EPSILON * own[i] && left > best * (own[i] + carried[i])) {
                pivot = i;
                best = left / (own[i] + carried[i]);
            }
        }
        if (pivot < 0)
            return;
        const real weight = wide->weights[column] = over->noise[pivot][pivot];
        for (int i = 0; i < ROWS; i++) {
            /* No correlation may pass 1, or an error in a variance that hardly matters would spread to the others. */
            const real left = over->noise[i][i];
            real share = left > 0 ? over->noise[i][pivot] / weight : 0;
            if (left > 0 && share * weight * share > left)
                share = (share < 0 ? -1 : 1) * sqrt(left) / sqrt(weight);
            wide->factors[i][column] = i == pivot ? 1 : share;
        }
        for (int i = 0; i < ROWS; i++) {
            for (int j = 0; j < ROWS; j++)
                over->noise[i][j] -= wide->factors[i][column] * weight * wide->factors[j][column];
        }
    }
}

/* P = flow*P*flow' + noise. The transition's noise is used up. */
static void spread_over(filter_instance *f, transition *over)
{
    wide_factors wide = {{{0}}, {0}};
    real carried[ROWS];
    for (int i = 0; i < ROWS; i++) {
        carried[i] = project(f, over->flow[i], wide.factors[i]);
        wide.weights[i] = f->weights[i];
    }
    factor_noise(over, carried, &wide);
    compress(f, &wide);
    carry_unknowns(f, over); //? unknowns
}

/* Bierman's update for a reading with this error variance. The reading's whole variance must be above zero. */
static void condition(filter_instance *f, const real seen[ROWS], real innovation, real noise)
{
    real spread[ROWS], shift[ROWS], total = noise;
    for (int k = 0; k < ROWS; k++) {
        spread[k] = f->weights[k] * seen[k];
        const real next = total + spread[k] * seen[k];
        shift[k] = total > TINY ? -seen[k] / total : 0;
        if (next > 0)
            f->weights[k] *= total / next;
        total = next;
    }
    for (int i = 0; i < ROWS; i++) {
        real covariance = 0;
        for (int k = 0; k < ROWS; k++) {
            const real before = f->factors[i][k], after = before + shift[k] * covariance;
            /* What an exact reading fixes must come out exactly fixed, or reading it again would divide by rounding. */
            f->factors[i][k] = noise == 0 && fabs(after) < CANCELLED * fabs(before) ? 0 : after;
            covariance += before * spread[k];
        }
        add(&f->mean[i], &f->carry[i], covariance / total * innovation);
    }
}

//#if unknowns
/* The update for a reading whose prediction depends on an unknown start: x = x + gain*(reading - slope*x - its error). */
static void pin(filter_instance *f, const gauge *sensor, real innovation)
{
    wide_factors wide = {{{0}}, {0}};
    real seen[ROWS], gain[ROWS];
    project(f, sensor->slope, seen);
    eliminate_unknown(f, sensor->slope, gain);
    for (int i = 0; i < ROWS; i++) {
        for (int k = 0; k < ROWS; k++)
            wide.factors[i][k] = f->factors[i][k] - gain[i] * seen[k];
        wide.factors[i][ROWS] = gain[i];
        wide.weights[i] = f->weights[i];
        add(&f->mean[i], &f->carry[i], gain[i] * innovation);
    }
    wide.weights[ROWS] = sensor->variance;
    compress(f, &wide);
}

//#endif
//#if limits
/* A reading at a limit says only that the true one was at or past it. The exact mean and variance given that are those of an
 * ordinary reading with another innovation and a larger error. The side is 1 for a high limit and -1 for a low one. */
static void condition_on_limit(filter_instance *f, const real seen[ROWS], real gap, real side, real variance, real noise)
{
    /* Given Z > z, a standard normal has the mean hazard = z + excess, and the variance 1 - hazard*excess. */
    const real sd = sqrt(variance), z = side * gap / sd;
    real hazard, excess = 0;
    if (z < -7) /* the limit is passed beyond doubt, so the reading says nothing */
        return;
    if (z > 3) { /* Laplace's continued fraction keeps the digits that the formula below loses in the tail */
        for (int k = 60; k > 0; k--)
            excess = (real)k / (z + excess);
        hazard = z + excess;
    } else {
        hazard = sqrt(2 / 3.141592653589793) * exp(-z * z / 2) / erfc(z / sqrt(2.0));
        excess = hazard - z;
    }
    const real widening = 1 / (hazard * excess) - 1;
    condition(f, seen, side * sd / excess, noise + (widening > 0 ? variance * widening : 0));
}

//#endif
