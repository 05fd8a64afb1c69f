/* ---- Finding switches within a step, on the cubic through each argument's values and speeds at its ends ---- */

#define NEAR_MISS 0.1 /* a turning point this near to an edge, as a share of the movement, is visited in case it lies beyond */
#define NEAR_END 0.01 /* the cubic is best near the ends, so there a turning point must look to be beyond the edge */
enum { BISECTIONS = 48 }; //? !single
enum { BISECTIONS = 24 }; //? single

/* Notes where each argument stands as a step begins. */
static void set_bands(path *p)
{
    model_switches(&p->at, p->watched);
    for (int s = 0; s < SWITCHES; s++) {
        /* A switch that is out of use on one side of a rest may be in use on the other. */
        band *b = &p->bands[s];
        real low = 0, high = 0;
        b->start = p->watched[s].argument;
        b->rounding = ARGUMENT_ROUNDING * p->watched[s].magnitude;
        b->is_watched = (p->watched[s].is_in_use == 1 || has_rests(p)) && isfinite(b->start + p->at.mode[s]) &&
                        p->holds[s] == LOCKED && !follows_rest(p, s);
        if (b->is_watched)
            extent_of(s, p->at.mode[s], &low, &high);
        b->low = smaller(low, b->start) - b->rounding;
        b->high = larger(high, b->start) + b->rounding;
        p->now.of.argument[s] = 0;
    }
}

/* An argument must be followed to a share of its movement, or of its distance from an edge, or a pulse could hide in a step. */
static real argument_error(const path *p, const trial *t)
{
    real worst = 0;
    for (int s = 0; s < SWITCHES; s++) {
        const band *b = &p->bands[s];
        const real speeds = fabs(p->rates.of.argument[s]) + fabs(t->end_rates.of.argument[s]);
        const real movement = fabs(t->end.of.argument[s]) + t->step * speeds;
        const real clearance = smaller(b->start - b->low, b->high - b->start);
        if (p->holds[s] != LOCKED) /* the share of a rest's upper side */
            worst = larger(fabs(t->error.of.argument[s]) / (2 * OF_SD * t->step), worst);
        else if (b->is_watched)
            worst = larger(fabs(t->error.of.argument[s]) / (1e-5 * movement + 1e-4 * clearance + 100 * b->rounding + TINY), worst);
    }
    return worst;
}

/* The share of a step after which Hermite's cubic from 0 to the rise first leaves a band, or turns close to its edge. */
static real first_doubt(real rise, real start_slope, real end_slope, real low, real high)
{
    const real movement = fabs(start_slope) + fabs(end_slope) + fabs(rise);
    if (movement == 0 || (-movement > low && movement < high))
        return 1;
    const real line = start_slope / movement;
    const real square = (3 * rise - 2 * start_slope - end_slope) / movement;
    const real cube = (start_slope + end_slope - 2 * rise) / movement;
    const real discriminant = square * square - 3 * cube * line;
    real inside = 0, outside = 1;
    bool leaves = rise < low || rise > high;
    if (discriminant > 0) {
        const real root = -(square + (square < 0 ? -1 : 1) * sqrt(discriminant));
        const real first = cube != 0 ? root / (3 * cube) : 1, second = line / root;
        for (int which = 0; which < 2; which++) {
            const real turn = which == 0 ? smaller(first, second) : larger(first, second);
            if (!(turn > 0 && turn < 1))
                continue;
            const real value = movement * turn * (line + turn * (square + turn * cube));
            const real beyond = square + 3 * turn * cube > 0 ? low - value : value - high;
            if (beyond > 0) {
                outside = turn;
                leaves = true;
                break;
            }
            if (beyond > -NEAR_MISS * movement && turn > NEAR_END && turn < 1 - NEAR_END)
                return turn;
            inside = turn;
        }
    }
    for (int halving = 0; halving < BISECTIONS && leaves; halving++) {
        const real middle = (inside + outside) / 2, value = movement * middle * (line + middle * (square + middle * cube));
        if (value >= low && value <= high)
            inside = middle;
        else
            outside = middle;
    }
    return outside;
}

/* The share of a trial that comes before anything must be looked at. Also gives the switch that it ends beyond, or -1. */
static real find_crossing(path *p, const trial *t, int *crossed)
{
    real first = 1;
    *crossed = -1;
    model_switches(&p->at, p->watched);
    for (int s = 0; s < SWITCHES; s++) {
        const band *b = &p->bands[s];
        const real end = p->watched[s].argument;
        if (!b->is_watched)
            continue;
        const real start_slope = t->step * p->rates.of.argument[s], end_slope = t->step * t->end_rates.of.argument[s];
        first = smaller(first_doubt(end - b->start, start_slope, end_slope, b->low - b->start, b->high - b->start), first);
        if ((end < b->low || end > b->high) && (*crossed < 0 || (FORMS[s].may_jump && !FORMS[*crossed].may_jump)))
            *crossed = s;
    }
    return first;
}

/* After a step: ends each rest that one side has won, passes the switch that was met, and makes ready for the next step. */
static void pass_switches(path *p, int crossed, bool was_there)
{
    bool has_changed = false;
    stand_at(p, &p->now, p->elapsed);
    for (int s = 0; s < SWITCHES; s++) {
        const real share = p->rates.of.argument[s];
        if (p->holds[s] != LOCKED && (share < 0 || share > 1)) {
            lock(p, s, share < 0 ? p->below[s] : p->above[s]);
            has_changed = true;
        }
    }
//#if bounds
    real reached[ROWS];
    for (int i = 0; i < ROWS; i++)
        reached[i] = p->now.of.mean[i];
//#endif
    if (crossed >= 0) {
        if (has_changed)
            path_rates(p, &p->now, &p->rates);
        model_switches(&p->at, p->watched);
        if (isfinite(p->watched[crossed].argument))
            cross(p, crossed, was_there);
        has_changed = true;
    }
//#if bounds
    for (int i = 0; i < ROWS; i++)
        has_changed |= confine(i, &p->now.of.mean[i], &p->carry[i], reached[i]);
//#endif
    if (has_changed)
        path_rates(p, &p->now, &p->rates);
    set_bands(p);
}

