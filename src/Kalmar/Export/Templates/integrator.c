/* ---- The integrator: the Runge-Kutta pair of Dormand and Prince (1980), with error control ---- */

enum { STAGES = 7 };
static const real STAGE_TIMES[STAGES] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
static const real STAGE_WEIGHTS[STAGES][STAGES - 1] = {
    {0},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
};
static const real ERROR_WEIGHTS[STAGES] = {
    71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40,
};

/* Each stage is taken as the first rate plus differences from it, so that a constant rate is followed without rounding. */
static void try_step(path *p, trial *t)
{
    numbers differences[STAGES - 1];
    for (int stage = 1; stage < STAGES; stage++) {
        for (int n = 0; n < NUMBERS; n++) {
            real rate = STAGE_TIMES[stage] * p->rates.all[n];
            for (int earlier = 1; earlier < stage; earlier++)
                rate += STAGE_WEIGHTS[stage][earlier] * differences[earlier - 1].all[n];
            t->end.all[n] = p->now.all[n] + t->step * rate;
            if (n < ROWS) {
                t->rise[n] = t->step * rate;
                t->end.all[n] = p->now.all[n] + (t->rise[n] + p->carry[n]);
            }
        }
        stand_at(p, &t->end, p->elapsed + STAGE_TIMES[stage] * t->step);
        path_rates(p, &t->end, &t->end_rates);
        for (int n = 0; n < NUMBERS; n++)
            differences[stage - 1].all[n] = t->end_rates.all[n] - p->rates.all[n];
    }
    for (int n = 0; n < NUMBERS; n++) {
        real error = 0;
        for (int stage = 1; stage < STAGES; stage++)
            error += ERROR_WEIGHTS[stage] * differences[stage - 1].all[n];
        t->error.all[n] = t->step * error;
    }
}

/* A trial's error as a share of what is allowed, or infinity if any of it has no value. */
static real measure_error(path *p, const trial *t, real horizon)
{
    if (!are_finite(t->end.all, NUMBERS) || !are_finite(t->error.all, NUMBERS))
        return (real)INFINITY;
    const real least = smaller(1, p->quantum / t->step), ahead = horizon / (p->elapsed + t->step);
    const real foresight = smaller(larger(1, ahead * ahead), MOST_FORESIGHT);
    real worst = 0, spread = 0, sds[ROWS];
    for (int i = 0; i < ROWS; i++) {
        yardstick *own = &p->sizes[i];
        real variance = fabs(t->end.of.over.noise[i][i]);
        for (int k = 0; k < ROWS; k++) {
            const real carried = t->end.of.over.flow[i][k] * larger(p->sizes[k].first_sd, 0);
            variance += carried * carried;
        }
        if (!isfinite(variance))
            return (real)INFINITY;
        own->next_sd = sqrt(variance);
        const real sd = larger(larger(own->sd, own->next_sd), FADED * own->peak_sd);
        const real size = larger(fabs(p->now.of.mean[i]), fabs(t->end.of.mean[i]));
        const real movement = smaller(size, larger(fabs(t->rise[i]), t->step * fabs(p->rates.of.mean[i])));
        const real allowed = larger((OF_MOVEMENT + least) * movement, smaller(OF_SD * sd, MOST_OF_MOVEMENT * movement)) +
                             OF_SIZE * size + 1e-3 * OF_SD * sd + FADED * FADED * own->peak_mean + TINY;
        worst = larger(worst, fabs(t->error.of.mean[i]) / allowed);
        sds[i] = sd * (own->first_sd > 0 ? 1 : foresight) + sqrt(TINY);
    }
    for (int i = 0; i < ROWS; i++) {
        for (int k = 0; k < ROWS; k++) {
            const real flow_error = fabs(t->error.of.over.flow[i][k]);
            spread = larger(spread, flow_error * p->sizes[k].first_sd / sds[i]);
            spread = larger(spread, fabs(t->error.of.over.noise[i][k]) / sds[i] / sds[k]);
//#if unknowns | settles
            /* An unknown start has no sd to weigh its column by, so each entry is judged by its own size. */
            const real size = fabs(p->now.of.over.flow[i][k]) + fabs(t->end.of.over.flow[i][k]);
            if (p->sizes[k].first_sd < 0)
                spread = larger(spread, flow_error / (size + (i == k ? FADED : FADED * FADED)));
//#endif
        }
    }
    worst = larger(worst, argument_error(p, t)); //? switches
    return larger(worst, spread / larger(OF_SD, least));
}

static void accept_step(path *p, const trial *t)
{
    for (int i = 0; i < ROWS; i++) {
        yardstick *own = &p->sizes[i];
        add(&p->now.of.mean[i], &p->carry[i], t->rise[i]);
        own->sd = own->next_sd;
        own->peak_sd = larger(own->peak_sd, own->sd);
        own->peak_mean = larger(own->peak_mean, fabs(p->now.of.mean[i]));
    }
    p->now.of.over = t->end.of.over;
    p->rates = t->end_rates;
}

/* Stands a zeroed path at the estimate, with flow = I and no noise. Returns for how long a new sd will grow as a power of time. */
static real set_out(path *p, filter_instance *f)
{
    for (int i = 0; i < ROWS; i++) {
        yardstick *own = &p->sizes[i];
        real variance = 0;
        for (int k = 0; k < ROWS; k++)
            variance += f->factors[i][k] * f->weights[k] * f->factors[i][k];
        own->first_sd = sqrt(variance);
        own->first_sd = is_unknown(f, i) ? -1 : own->first_sd; //? unknowns
        own->first_sd = p->is_settling ? -1 : own->first_sd; //? settles
        own->sd = own->peak_sd = larger(own->first_sd, 0);
        own->peak_mean = fabs(f->mean[i]);
        p->now.of.mean[i] = f->mean[i];
        /* The column of a variable that is certain multiplies nothing. */
        p->now.of.over.flow[i][i] = own->first_sd != 0 ? 1 : 0;
    }
    p->carry = f->carry;
    p->at = point_of(f);
    p->start_time = f->time; //? time
    p->quantum = EPSILON * (fabs(f->time) + p->length); //? time_in_rates & !settles
    p->quantum = p->is_settling ? 0 : EPSILON * (fabs(f->time) + p->length); //? time_in_rates & settles
    stand_at(p, &p->now, 0);
    choose_modes(p, -1); //? switches
    path_rates(p, &p->now, &p->rates);
    set_bands(p); //? switches

    field here;
    evaluate(p, &here);
    return p->length / larger(1, p->length * fastest_rate(&here));
}

/* Moves the mean over a step, and gives the step's transition. It tries the whole way first. */
static filter_status follow(filter_instance *f, real length, transition *over$settling_parameter$)
{
    path p = {0};
    trial t;
    p.length = length;
    p.is_settling = is_settling; //? settles
    const real horizon = set_out(&p, f);
    real suggested = length;
    real aim = 0, slack = 0; /* the step that would end just past a switch, and by how much it may overshoot */ //? switches
    bool is_implicit = false; //? !single
    int forced = 0;
    for (long steps = 0; p.elapsed < length; steps++) {
        if (steps >= FILTER_MAX_STEPS) //? !settles
        if (steps >= (is_settling ? $settling_budget$L : 1L) * FILTER_MAX_STEPS) //? settles
            return FILTER_TOO_MUCH_WORK;
        if (!are_finite(p.rates.all, NUMBERS))
            return FILTER_NO_VALUE;
        is_implicit = goes_implicit(&p, is_implicit, steps, &suggested); //? !single

        /* Even steps leave no sliver at the end, and one that ends on a time which a number can hold loses none to rounding. */
        const real shortest = SHORTEST * length + 2 * EPSILON * p.elapsed + TINY, remaining = length - p.elapsed;
        const real natural = remaining / ceil(remaining / larger(suggested, shortest));
        const real wanted = aim > 0 ? larger(aim, shortest) : natural; //? switches
        const real end = wanted < remaining ? p.elapsed + wanted : length; //? switches
        const real end = natural < remaining ? p.elapsed + natural : length; //? !switches
        t.step = end - p.elapsed;
//#if single
        try_step(&p, &t);
//#else
        if (!is_implicit) {
            try_step(&p, &t);
        } else if (!try_implicit_step(&p, &t)) {
            suggested = t.step / 5;
            aim = 0; //? switches
            continue;
        }
//#endif

        /* The error goes as about the fifth power of the step. The next aims a little short, and differs by a limited factor. */
        const real error = measure_error(&p, &t, horizon);
        const real growth = smaller(larger(0.85 * pow(error + TINY, -0.2), 0.1), 6);
        if (error > 1 && t.step > 2 * shortest) {
            suggested = t.step * growth;
            aim = 0; //? switches
            continue;
        }
        if (error > 1 && (isinf(error) || ++forced > MOST_FORCED_STEPS))
            return FILTER_NO_VALUE;
//#if switches

        int crossed;
        const real share = find_crossing(&p, &t, &crossed);
        if (share < 1) {
            slack = larger(larger(slack, SWITCH_SLACK * natural), 2 * larger(shortest, p.quantum));
            if ((1 - share) * t.step > slack) {
                aim = share * t.step + slack / 2;
                continue;
            }
        }
        suggested = aim > 0 ? suggested : t.step * growth;
//#else
        suggested = t.step * growth;
//#endif
        accept_step(&p, &t);
        p.elapsed = end;
//#if switches

        /* A tiny step can be lost in the rounding of a state, so each one that falls short makes the next bolder. */
        pass_switches(&p, crossed, p.elapsed <= 4 * slack);
        slack = crossed < 0 && t.step <= 4 * slack ? 2 * slack : 0;
        aim = 0;
//#endif
    }
    for (int i = 0; i < ROWS; i++)
        f->mean[i] = p.now.of.mean[i];
    *over = p.now.of.over;
    return FILTER_OK;
}

