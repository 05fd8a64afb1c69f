/* A condition is 1 or 0. One that has no value must not pass for false. */ //? less | at_most | equal
static real less(real a, real b) { return a < b ? 1 : a >= b ? 0 : (real)NAN; } //? less
static real at_most(real a, real b) { return a <= b ? 1 : a > b ? 0 : (real)NAN; } //? at_most
static real equal(real a, real b) { return a == b ? 1 : isnan(a) || isnan(b) ? (real)NAN : 0; } //? equal
static real choose(real test, real if_so, real otherwise) { return isnan(test) ? test : test != 0 ? if_so : otherwise; } //? choose
static real least_of(real a, real b) { return isnan(a) || a <= b ? a : b; } //? least_of
static real greatest_of(real a, real b) { return isnan(a) || a >= b ? a : b; } //? greatest_of
static real sign_of(real a) { return a > 0 ? 1 : a < 0 ? -1 : a; } //? sign_of | switches
static real finite_or_zero(real a) { return isfinite(a) ? a : 0; } //? finite_or_zero
static real pick(const real *entries, real segment) { return isnan(segment) ? segment : entries[(int)segment]; } //? pick
//#if segment_of | switches

/* Which of a table's segments a number lies in. The first and the last edge are infinite. */
static real segment_of(const real *edges, int segments, real x)
{
    int low = 0, high = segments;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (edges[middle] <= x)
            low = middle;
        else
            high = middle;
    }
    return isnan(x) ? x : (real)low;
}
//#endif
