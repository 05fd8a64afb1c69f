/* ---- Unknown starts ----
 *
 * The estimate's error has a part U*d, where d is wholly unknown, until readings have pinned d down. Whether something still
 * depends on d is a test for zero that no fixed threshold suits. So each entry of U carries two samples of its own rounding error
 * through the same arithmetic, and an entry that is not well clear of them is zero.
 */

enum { ENTRY, FIRST_SAMPLE, COPIES = 3 };
#define CLEARANCE 128 //? !single
#define CLEARANCE 8 //? single

/* Ends a sum of terms of this size: adds its rounding to the samples, and zeroes it if it is only rounding. */
static void round_off(real copies[COPIES], real magnitude, uint32_t key)
{
    const real rounding = 2 * EPSILON * magnitude;
    real error = rounding;
    for (int copy = FIRST_SAMPLE; copy < COPIES; copy++) {
        /* A multiplicative hash of the key gives a number from -1 to 1. */
        key = (key ^ (key >> 15)) * UINT32_C(2654435761) + 1u;
        key = (key ^ (key >> 13)) * UINT32_C(2654435761);
        copies[copy] += rounding * ((real)(key >> 16) / 32768 - 1);
        error = larger(error, fabs(copies[copy]));
    }
    if (fabs(copies[ENTRY]) <= CLEARANCE * error || fabs(copies[ENTRY]) < TINY) {
        for (int copy = 0; copy < COPIES; copy++)
            copies[copy] = 0;
    }
}

/* How slope*x depends on one unknown. */
static void reach_of(const filter_instance *f, int unknown, const real slope[ROWS], uint32_t key, real copies[COPIES])
{
    real magnitude = 0;
    for (int copy = 0; copy < COPIES; copy++) {
        copies[copy] = 0;
        for (int i = 0; i < ROWS; i++)
            copies[copy] += slope[i] * f->unknown[unknown][i][copy];
    }
    for (int i = 0; i < ROWS; i++)
        magnitude += fabs(slope[i] * f->unknown[unknown][i][ENTRY]);
    round_off(copies, magnitude, key);
}

static bool depends_on_unknown(const filter_instance *f, const real slope[ROWS])
{
    for (int k = 0; k < UNKNOWNS; k++) {
        real copies[COPIES];
        reach_of(f, k, slope, f->operations, copies);
        if (copies[ENTRY] != 0)
            return true;
    }
    return false;
}

//#if needs | path
static bool is_unknown(const filter_instance *f, int row)
{
    for (int k = 0; k < UNKNOWNS; k++) {
        if (f->unknown[k][row][ENTRY] != 0)
            return true;
    }
    return false;
}

//#endif
//#if needs
static bool are_known(const filter_instance *f, const bool rows[ROWS])
{
    for (int i = 0; i < ROWS; i++) {
        if (rows[i] && is_unknown(f, i))
            return false;
    }
    return true;
}

//#endif
/* U = flow*U. The size of a column means nothing, so it is kept near 1. */
static void carry_unknowns(filter_instance *f, const transition *over)
{
    for (int k = 0; k < UNKNOWNS; k++) {
        real column[ROWS][COPIES], largest = 0;
        for (int i = 0; i < ROWS; i++)
            largest = larger(largest, fabs(f->unknown[k][i][ENTRY]));
        if (largest == 0)
            continue;
        const real scale = largest < 1e-3 || largest > 1e3 ? 1 / largest : 1;
        for (int i = 0; i < ROWS; i++)
            reach_of(f, k, over->flow[i], ++f->operations, column[i]);
        for (int i = 0; i < ROWS; i++) {
            for (int copy = 0; copy < COPIES; copy++)
                f->unknown[k][i][copy] = scale * column[i][copy];
        }
    }
}

/* Spends a reading of slope*x on one unknown, which becomes whatever makes the reading come true. Gives the gain that does so. */
static void eliminate_unknown(filter_instance *f, const real slope[ROWS], real gain[ROWS])
{
    real seen[UNKNOWNS][COPIES];
    int pivot = 0;
    for (int k = 0; k < UNKNOWNS; k++) {
        reach_of(f, k, slope, f->operations, seen[k]);
        if (fabs(seen[k][ENTRY]) > fabs(seen[pivot][ENTRY]))
            pivot = k;
    }
    for (int i = 0; i < ROWS; i++) {
        /* U = U - gain*(slope*U) */
        real gain_error[COPIES] = {0};
        gain[i] = f->unknown[pivot][i][ENTRY] / seen[pivot][ENTRY];
        for (int copy = FIRST_SAMPLE; copy < COPIES; copy++)
            gain_error[copy] = (f->unknown[pivot][i][copy] - gain[i] * seen[pivot][copy]) / seen[pivot][ENTRY];
        for (int k = 0; k < UNKNOWNS; k++) {
            real *copies = f->unknown[k][i];
            const real magnitude = fabs(copies[ENTRY]) + fabs(gain[i] * seen[k][ENTRY]);
            for (int copy = 0; copy < COPIES; copy++)
                copies[copy] = k == pivot ? 0 : copies[copy] - gain[i] * seen[k][copy] - gain_error[copy] * seen[k][ENTRY];
            round_off(copies, magnitude, ++f->operations);
        }
    }
}

