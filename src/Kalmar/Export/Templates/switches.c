/* ---- Switches ----
 *
 * Each switch is locked in a mode for a step, so that the step sees smooth rates. Or else the path rests on it, and the rates of
 * its two sides are blended so as to stay there (Filippov, 1988).
 */

enum { ALL_FREE = -1, FOLLOWERS_OF_RESTS = -2, MOST_SWEEPS = 100 };

static real mode_at(int s, real argument)
{
    return FORMS[s].kind == BY_SIGN    ? sign_of(argument)
           : FORMS[s].kind == BY_FLOOR ? floor(argument)
                                       : segment_of(FORMS[s].edges, FORMS[s].segments, argument);
}

/* The arguments for which a mode holds. */
static void extent_of(int s, real mode, real *low, real *high)
{
    if (FORMS[s].kind == BY_SIGN) {
        *low = mode < 0 ? -(real)INFINITY : 0;
        *high = mode > 0 ? (real)INFINITY : 0;
    } else {
        *low = FORMS[s].kind == BY_FLOOR ? mode : FORMS[s].edges[(int)mode];
        *high = FORMS[s].kind == BY_FLOOR ? mode + 1 : FORMS[s].edges[(int)mode + 1];
    }
}

/* The edge nearest to a finite argument, and the modes on its two sides. */
static real edge_near(int s, real argument, real *below, real *above)
{
    real low = 0, high = 0;
    *below = -1;
    *above = 1;
    if (FORMS[s].kind == BY_SIGN)
        return 0;
    const real mode = mode_at(s, argument);
    extent_of(s, mode, &low, &high);
    const bool is_low = argument - low <= high - argument;
    *below = is_low ? mode - 1 : mode;
    *above = *below + 1;
    return is_low ? low : high;
}

static bool has_rests(const path *p)
{
    for (int s = 0; s < SWITCHES; s++) {
        if (p->holds[s] != LOCKED)
            return true;
    }
    return false;
}

/* Whether its argument jumps between the sides of a rest, so that it cannot be locked. */
static bool follows_rest(const path *p, int s)
{
    for (int earlier = 0; earlier < SWITCHES; earlier++) {
        if (FORMS[s].follows[earlier] && p->holds[earlier] != LOCKED)
            return true;
    }
    return false;
}

/* Gives some switches the modes that hold at the point: all that are free, or the followers of the rests or of one switch. */
static void derive_modes(path *p, int leader)
{
    /* An argument uses only earlier modes, so each round settles at least one more. */
    bool has_changed = true;
    for (int round = 0; round <= SWITCHES && has_changed; round++) {
        model_switches(&p->at, p->watched);
        has_changed = false;
        for (int s = 0; s < SWITCHES; s++) {
            const bool is_meant = leader >= 0 ? FORMS[s].follows[leader] : leader == ALL_FREE || follows_rest(p, s);
            const real mode = mode_at(s, p->watched[s].argument);
            if (is_meant && p->holds[s] == LOCKED && mode != p->at.mode[s] && !(isnan(mode) && isnan(p->at.mode[s]))) {
                p->at.mode[s] = mode;
                has_changed = true;
            }
        }
    }
}

static void lock(path *p, int s, real mode)
{
    p->holds[s] = LOCKED;
    p->at.mode[s] = mode;
    derive_modes(p, s);
}

/* Past an edge the locked equations may have no value, as in sqrt(max(x, 0)). The point's own modes then serve. */
static void side_rates(path *p, const numbers *y, numbers *rates)
{
    locked_rates(p, y, rates);
    if (are_finite(rates->all, CARRIED))
        return;
    const point locked = p->at;
    derive_modes(p, ALL_FREE);
    locked_rates(p, y, rates);
    p->at = locked;
}

/* Puts every rest on its lower side, but for one, and gives how hard each is then pushed upward. */
static void raise_one(path *p, int raised, real pushes[SWITCHES])
{
    for (int s = 0; s < SWITCHES; s++) {
        if (p->holds[s] != LOCKED)
            p->at.mode[s] = s == raised ? p->above[s] : p->below[s];
    }
    derive_modes(p, FOLLOWERS_OF_RESTS);
    for (int s = 0; s < SWITCHES; s++)
        pushes[s] = p->holds[s] == RESTS ? p->watched[s].speed : p->watched[s].turn;
}

static real clamped(real value, real low, real high)
{
    return value < low ? low : value > high ? high : value;
}

/* The upper sides' shares that cancel each push, as far as shares from 0 to 1 can: projected Gauss-Seidel. */
static void balance(path *p, real shares[SWITCHES])
{
    real lowest[SWITCHES], raised[SWITCHES][SWITCHES] = {{0}}, change = 1;
    raise_one(p, -1, lowest);
    for (int s = 0; s < SWITCHES; s++) {
        if (p->holds[s] != LOCKED)
            raise_one(p, s, raised[s]);
    }
    for (int sweep = 0; sweep < MOST_SWEEPS && change > 4 * EPSILON; sweep++) {
        change = 0;
        for (int s = 0; s < SWITCHES; s++) {
            if (p->holds[s] == LOCKED)
                continue;
            real push = lowest[s];
            for (int other = 0; other < SWITCHES; other++) {
                if (other != s && p->holds[other] != LOCKED)
                    push += clamped(shares[other], 0, 1) * (raised[other][s] - lowest[s]);
            }
            const real answer = raised[s][s] - lowest[s], share = answer < 0 ? -push / answer : push > 0 ? 2 : -1;
            change = larger(change, fabs(share - shares[s]));
            shares[s] = share;
        }
    }
}

/* The rates of the numbers at which the path stands. In place of a resting switch's speed goes its upper side's share. */
static void path_rates(path *p, const numbers *y, numbers *rates)
{
    if (!has_rests(p)) {
        side_rates(p, y, rates);
        return;
    }
    real shares[SWITCHES] = {0}, pushes[SWITCHES];
    numbers lowest, side;
    balance(p, shares);
    raise_one(p, -1, pushes);
    side_rates(p, y, &lowest);
    *rates = lowest;
    for (int s = 0; s < SWITCHES; s++) {
        if (p->holds[s] == LOCKED)
            continue;
        raise_one(p, s, pushes);
        side_rates(p, y, &side);
        for (int n = 0; n < NUMBERS; n++)
            rates->all[n] += clamped(shares[s], 0, 1) * (side.all[n] - lowest.all[n]);
    }
    for (int i = 0; i < ROWS; i++) {
        /* A state that is held must stand exactly still, or its rounding would pass for a movement that has to be followed. */
        if (fabs(rates->of.mean[i]) < CANCELLED * fabs(lowest.of.mean[i]))
            rates->of.mean[i] = 0;
    }
    for (int s = 0; s < SWITCHES; s++) {
        if (p->holds[s] != LOCKED)
            rates->of.argument[s] = clamped(shares[s], -1, 2);
    }
}

/* Bounces about a switch that are shorter than this are a rest: a thousandth of the fastest mode's time, within limits. */
static real shortest_bounce(const path *p)
{
    field here;
    evaluate(p, &here);
    return clamped(1e-3 / (fastest_rate(&here) + TINY), 1e-5 * p->length, 1e-2 * p->length);
}

/* Lets the rates on the two sides of an edge decide a switch's mode. True if that moved the path. */
static bool choose_side(path *p, int s, real below, real above)
{
    const real plain = p->at.mode[s];
    numbers low, high;
    lock(p, s, below);
    const real low_turn = p->watched[s].turn;
    path_rates(p, &p->now, &low);
    lock(p, s, above);
    const real high_turn = p->watched[s].turn;
    path_rates(p, &p->now, &high);
    const real from_below = low.of.argument[s], from_above = high.of.argument[s];
    p->below[s] = below;
    p->above[s] = above;

    if (FORMS[s].may_jump && from_below > 0 && from_above < 0) {
        p->holds[s] = RESTS;
        return false;
    }
    if (FORMS[s].may_jump && from_below == from_above && low_turn > 0 && high_turn < 0 &&
        2 * fabs(from_below) * (1 / low_turn - 1 / high_turn) <= shortest_bounce(p)) {
        /* As a relay with a lag does: the bounces die out, ever faster. A part of one brings the argument to a halt. */
        for (int i = 0; i < ROWS; i++)
            p->now.of.mean[i] -= (high.of.mean[i] - low.of.mean[i]) * from_below / (high_turn - low_turn);
        p->holds[s] = RESTS_WITHOUT_SPEED;
        return true;
    }
    const bool is_undecided = (from_below < 0 && from_above > 0) || from_below + from_above == 0;
    lock(p, s, is_undecided ? plain : from_below + from_above > 0 ? above : below);
    return false;
}

/* Gives every switch its mode. For the one just met, and any exactly on an edge, the rates decide. True if that moved the path. */
static bool choose_modes(path *p, int met)
{
    bool has_moved = false;
    stand_at(p, &p->now, p->elapsed);
    derive_modes(p, ALL_FREE);
    for (int s = 0; s < SWITCHES; s++) {
        const real argument = p->watched[s].argument;
        real below, above;
        if (p->holds[s] != LOCKED || !isfinite(argument) || !(p->watched[s].is_in_use == 1 || has_rests(p)))
            continue;
        if (edge_near(s, argument, &below, &above) == argument || (s == met && FORMS[s].may_jump))
            has_moved |= choose_side(p, s, below, above);
    }
    return has_moved;
}

/* A path that starts ahead switches sooner: flow = S*flow and noise = S*noise*S', with S = I + jump*normal'. */
static void saltate(transition *over, const real jump[ROWS], const real normal[ROWS])
{
    real shared[ROWS] = {0}, ahead[ROWS] = {0}, variance = 0;
    for (int i = 0; i < ROWS; i++) {
        for (int k = 0; k < ROWS; k++) {
            ahead[i] += normal[k] * over->flow[k][i];
            shared[i] += normal[k] * over->noise[k][i];
        }
        variance += normal[i] * shared[i];
    }
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++) {
            over->flow[i][j] += jump[i] * ahead[j];
            over->noise[i][j] += jump[i] * shared[j] + (shared[i] + jump[i] * variance) * jump[j];
        }
    }
}

/* Takes the path, which has just passed a switch, into its new modes. If it was there from the start, it has not crossed. */
static void cross(path *p, int s, bool was_there)
{
    /* The crossing was this much later. A path that only grazes a switch has no such time to speak of. */
    real below, above;
    const real argument = p->watched[s].argument, mode = p->at.mode[s];
    const real delay = (edge_near(s, argument, &below, &above) - argument) / p->rates.of.argument[s];
    if (!FORMS[s].may_jump || !(fabs(delay) <= MOST_SHIFT * p->length + 4 * p->quantum)) {
        choose_modes(p, s);
        return;
    }

    numbers crossing = p->now, before, after;
    real normals[SWITCHES][ROWS] = {{0}}, jump[ROWS];
    for (int n = 0; n < CARRIED; n++)
        crossing.all[n] += delay * p->rates.all[n];
    stand_at(p, &crossing, p->elapsed + delay);
    path_rates(p, &crossing, &before);
    model_normals(&p->at, normals);
    if (choose_modes(p, s))
        return;

    /* Coming to rest cuts no variance, so that readings which disagree can still move the state. */
    stand_at(p, &crossing, p->elapsed + delay);
    path_rates(p, &crossing, &after);
    const real speed = before.of.argument[s];
    const bool passes = p->holds[s] == LOCKED && sign_of(after.of.argument[s]) * sign_of(speed) > 0;
    if (passes && !was_there && !(FORMS[s].kind == BY_SIGN && mode == 0)) {
        for (int i = 0; i < ROWS; i++)
            jump[i] = (after.of.mean[i] - before.of.mean[i]) / speed;
        saltate(&crossing.of.over, jump, normals[s]);
        path_rates(p, &crossing, &after);
    }
    for (int n = 0; n < CARRIED; n++)
        p->now.all[n] = crossing.all[n] - delay * after.all[n];
    stand_at(p, &p->now, p->elapsed);
}

