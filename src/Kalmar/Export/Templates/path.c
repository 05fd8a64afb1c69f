/* ---- The path of the mean ----
 *
 * The mean follows the rates, and carries flow' = A*flow and noise' = A*noise + noise*A' + intensity along.
 */

enum { CARRIED = ROWS + 2 * ROWS * ROWS, NUMBERS = CARRIED + SWITCHES }; //? switches
enum { NUMBERS = ROWS + 2 * ROWS * ROWS }; //? !switches

/* What is integrated, by name and as one vector. */
typedef union {
    real all[NUMBERS];
    struct {
        real mean[ROWS];
        transition over;
        real argument[SWITCHES]; /* how far each switch's has moved in this step */ //? switches
    } of;
} numbers;

//#if switches
typedef enum { LOCKED, RESTS, RESTS_WITHOUT_SPEED } switch_hold;

/* An argument at the start of a step, and the values between which its mode holds. */
typedef struct {
    bool is_watched;
    real start, low, high, rounding;
} band;

//#endif
/* The sizes that a variable's errors are judged by. */
typedef struct {
    real first_sd; /* negative if its start is unknown */
    real sd, next_sd, peak_sd, peak_mean;
} yardstick;

typedef struct {
    point at;
    real length, elapsed;
    real start_time; //? time
    real quantum; /* the spacing of the times that can be told apart */
    numbers now, rates;
    real *carry;
    yardstick sizes[ROWS];
    bool is_settling; //? settles
//#if switches
    watch watched[SWITCHES];
    band bands[SWITCHES];
    switch_hold holds[SWITCHES];
    real below[SWITCHES], above[SWITCHES]; /* the modes on the two sides of a rest */
//#endif
} path;

/* A step that is being tried. */
typedef struct {
    real step;
    real rise[ROWS];
    numbers end, end_rates, error;
} trial;

static real smaller(real a, real b)
{
    return a < b ? a : b;
}

static void stand_at(path *p, const numbers *y, real elapsed)
{
    p->at.x = y->of.mean;
    p->at.time = p->start_time + elapsed; //? time & !settles
    p->at.time = p->start_time + (p->is_settling ? 0 : elapsed); //? time & settles
    (void)elapsed; //? !time
}

static void evaluate(const path *p, field *here)
{
    const field zero = {0};
    *here = zero;
    model_rates(&p->at, here);
    hold_others(here, p->is_settling); //? settles
}

/* About the size of the largest eigenvalue of A, in a way that no choice of units changes. */
static real fastest_rate(const field *at)
{
    real sum = 0;
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++)
            sum += fabs(at->slope[i][j] * at->slope[j][i]);
    }
    return isfinite(sum) ? sqrt(sum) : 0;
}

/* The rates of the numbers at which the path stands$in_modes$. */
static void $plain_rates$(const path *p, const numbers *y, numbers *rates)
{
    field here;
    evaluate(p, &here);
    for (int i = 0; i < ROWS; i++) {
        rates->of.mean[i] = here.rate[i];
        for (int j = 0; j < ROWS; j++) {
            real flow = 0, noise = here.noise[i][j];
            for (int k = 0; k < ROWS; k++) {
                flow += here.slope[i][k] * y->of.over.flow[k][j];
                noise += here.slope[i][k] * y->of.over.noise[k][j] + here.slope[j][k] * y->of.over.noise[i][k];
            }
            rates->of.over.flow[i][j] = flow;
            rates->of.over.noise[i][j] = noise;
        }
    }
//#if switches
    for (int s = 0; s < SWITCHES; s++)
        rates->of.argument[s] = here.speed[s];
//#endif
}

