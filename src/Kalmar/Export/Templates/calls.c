//#if inputs
filter_status filter_set_input(filter_instance *f, filter_input input, filter_real value)
{
    if (!f || !f->is_started || (unsigned)input >= FILTER_INPUTS)
        return FILTER_BAD_ARGUMENT;
    value += IS_IMPULSE[input] ? f->inputs[input] : 0; //? impulses
    if (!isfinite(value))
        return FILTER_BAD_ARGUMENT;
    f->inputs[input] = value;
    return FILTER_OK;
}

//#endif
//#if impulses
/* Each state jumps by the waiting impulses times their coefficients, all taken just before. */
static filter_status deliver_impulses(filter_instance *f)
{
    bool is_waiting = false;
    for (int i = 0; i < FILTER_INPUTS; i++)
        is_waiting |= IS_IMPULSE[i] && f->inputs[i] != 0;
    if (!is_waiting)
        return FILTER_OK;

    transition over = {{{0}}, {{0}}}; //? !steady
    real jumps[ROWS];
    for (int i = 0; i < ROWS; i++) {
        gauge jump;
        const filter_status status = read_gauge(f, model_jump, i, &jump);
        if (status != FILTER_OK)
            return status;
        jumps[i] = jump.value;
//#if !steady
        for (int j = 0; j < ROWS; j++)
            over.flow[i][j] = jump.slope[j] + (real)(i == j);
//#endif
    }
    for (int i = 0; i < ROWS; i++) {
        add(&f->mean[i], &f->carry[i], jumps[i]);
        confine(i, &f->mean[i], &f->carry[i], f->mean[i]); //? bounds
    }
    for (int i = 0; i < FILTER_INPUTS; i++)
        f->inputs[i] = IS_IMPULSE[i] ? 0 : f->inputs[i];
    spread_over(f, &over); //? !steady
    return FILTER_OK;
}

//#endif
//#if windows
/* On leaving a row, each sensor that takes a mean begins its integral again. */
static void open_windows(filter_instance *f)
{
    for (int i = FIRST_WINDOW; i < ROWS; i++) {
        f->mean[i] = f->carry[i] = 0;
//#if !steady
        for (int k = 0; k < ROWS; k++)
            f->factors[i][k] = 0;
//#endif
//#if unknowns
        for (int k = 0; k < UNKNOWNS; k++) {
            for (int copy = 0; copy < COPIES; copy++)
                f->unknown[k][i][copy] = 0;
        }
//#endif
    }
    f->interval = f->interval_carry = 0;
    f->is_at_row = false;
}

//#endif
//#if fixed
filter_status filter_advance(filter_instance *f)
{
    if (!f || !f->is_started)
        return FILTER_BAD_ARGUMENT;
//#else
filter_status filter_advance(filter_instance *f, filter_real step)
{
    if (!f || !f->is_started || !isfinite(step) || step < 0)
        return FILTER_BAD_ARGUMENT;
    if (step == 0)
        return FILTER_OK;
//#endif
//#if rates_need
    if (!are_known(f, NEEDED_BY_RATES))
        return FILTER_UNKNOWN;
//#endif

    filter_instance next = *f;
//#if windows
    if (next.is_at_row)
        open_windows(&next);
    add(&next.interval, &next.interval_carry, $step_name$);
//#endif
//#if impulses
    const filter_status delivered = deliver_impulses(&next);
    if (delivered != FILTER_OK)
        return delivered;
//#endif
//#if constant
    /* x = x + STEP_INTEGRAL*rate, which is exact */
    const point at = point_of(&next);
    field here = {0};
    model_rates(&at, &here);
    for (int i = 0; i < ROWS; i++) {
        real change = 0;
        for (int k = 0; k < ROWS; k++)
            change += STEP_INTEGRAL[i][k] * here.rate[k];
        add(&next.mean[i], &next.carry[i], change);
    }
    transition over = ONE_STEP; //? !steady
//#else
    transition over;
    const filter_status status = follow(&next, $step_name$, &over$not_settling$);
    if (status != FILTER_OK)
        return status;
    for (int i = 0; i < ROWS; i++) {
        if (!are_finite(over.noise[i], ROWS))
            return FILTER_NO_VALUE;
    }
//#endif
    spread_over(&next, &over); //? !steady
    add(&next.time, &next.time_carry, $step_name$); //? time
    return commit(f, &next);
}

//#if rows
filter_status filter_mark_row(filter_instance *f)
{
    if (!f || !f->is_started)
        return FILTER_BAD_ARGUMENT;
    filter_instance next = *f;
    next.is_at_row = true; //? windows
//#if held
    const filter_status status = draw_held(&next);
    if (status != FILTER_OK)
        return status;
//#endif
    return commit(f, &next);
}

//#endif
//#if !steady
/* A prediction with no variance must agree with its reading, to this share of the terms involved. The reading then says nothing. */
#define AGREEMENT 1e-9 //? !single
#define AGREEMENT 1e-4 //? single

static bool confirms(const filter_instance *f, const gauge *predicted, real innovation)
{
    real magnitude = 2 * fabs(predicted->value);
    for (int i = 0; i < ROWS; i++)
        magnitude += fabs(predicted->slope[i] * f->mean[i]);
    return fabs(innovation) <= AGREEMENT * magnitude;
}

//#endif
filter_status filter_observe(filter_instance *f, filter_sensor sensor, filter_real reading)
{
    if (!f || !f->is_started || (unsigned)sensor >= FILTER_SENSORS || !isfinite(reading))
        return FILTER_BAD_ARGUMENT;
    gauge predicted;
    const filter_status status = read_gauge(f, model_sensor, (int)sensor, &predicted);
    if (status != FILTER_OK)
        return status;
//#if windows
    const int window = WINDOW_ROWS[sensor];
    if (window >= 0) {
        if (!f->is_at_row || f->interval == 0)
            return FILTER_NO_INTERVAL;
        predicted.value = f->mean[window] / f->interval;
        predicted.slope[window] = 1 / f->interval;
    }
//#endif
//#if limits
    const real side = reading >= HIGH_LIMITS[sensor] ? 1 : reading <= LOW_LIMITS[sensor] ? -1 : 0;
    reading = side > 0 ? HIGH_LIMITS[sensor] : side < 0 ? LOW_LIMITS[sensor] : reading;
//#endif

    filter_instance next = *f;
    real innovation = reading - predicted.value;
//#if unknowns
    if (depends_on_unknown(f, predicted.slope)) {
//#if limits
        if (side != 0)
            return FILTER_OK;
//#endif
        pin(&next, &predicted, innovation);
        return commit(f, &next);
    }
//#endif
//#if wraps
    /* An angle counts on the turn that is nearest to its prediction. */
    if (TURNS[sensor] > 0)
        innovation -= TURNS[sensor] * floor(innovation / TURNS[sensor] + 0.5);
//#endif
//#if steady
//#if gate
    if (fabs(innovation) > $gate$ * INNOVATION_SDS[sensor])
        return FILTER_REJECTED;
//#endif
    for (int i = 0; i < ROWS; i++)
        add(&next.mean[i], &next.carry[i], GAINS[sensor][i] * innovation);
//#else

    real seen[ROWS];
    const real variance = project(f, predicted.slope, seen) + predicted.variance;
    if (!isfinite(variance))
        return FILTER_NO_VALUE;
    if (variance <= TINY && confirms(f, &predicted, innovation))
        return FILTER_OK;
//#if limits
    if (side != 0) {
        if (variance <= TINY)
            return side * innovation <= 0 ? FILTER_OK : FILTER_CONTRADICTED;
        condition_on_limit(&next, seen, innovation, side, variance, predicted.variance);
        return commit(f, &next);
    }
//#endif
//#if gate
    if (fabs(innovation) > $gate$ * sqrt(variance))
        return FILTER_REJECTED;
//#endif
    if (variance <= TINY)
        return FILTER_CONTRADICTED;
    condition(&next, seen, innovation, predicted.variance);
//#endif
    return commit(f, &next);
}

//#if computed
filter_status filter_observe_computed(filter_instance *f, filter_sensor sensor)
{
    if (!f || !f->is_started || (unsigned)sensor >= FILTER_SENSORS || !IS_COMPUTED[sensor])
        return FILTER_BAD_ARGUMENT;
    gauge reading;
    const filter_status status = read_gauge(f, model_reading, (int)sensor, &reading);
    return status == FILTER_OK ? filter_observe(f, sensor, reading.value) : status;
}

//#endif
static filter_status report(const filter_instance *f, const gauge *read, real *value, real *sd)
{
//#if unknowns
    if (depends_on_unknown(f, read->slope))
        return FILTER_UNKNOWN;
//#endif
//#if steady
    real variance = 0;
    (void)f;
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < ROWS; j++)
            variance += read->slope[i] * STEADY_COVARIANCE[i][j] * read->slope[j];
    }
    variance = variance < 0 ? 0 : variance;
//#else
    real seen[ROWS];
    const real variance = project(f, read->slope, seen);
//#endif
    if (!isfinite(variance))
        return FILTER_NO_VALUE;
    if (value)
        *value = read->value;
    if (sd)
        *sd = sqrt(variance);
    return FILTER_OK;
}

filter_status filter_get_state(const filter_instance *f, filter_state state, filter_real *value, filter_real *sd)
{
    if (!f || !f->is_started || (unsigned)state >= FILTER_STATES)
        return FILTER_BAD_ARGUMENT;
    gauge read = {0};
    read.value = f->mean[state];
    read.slope[state] = 1;
    return report(f, &read, value, sd);
}
//#if quantities

filter_status filter_get_quantity(const filter_instance *f, filter_quantity quantity, filter_real *value, filter_real *sd)
{
    if (!f || !f->is_started || (unsigned)quantity >= FILTER_QUANTITIES)
        return FILTER_BAD_ARGUMENT;
    gauge read;
    const filter_status status = read_gauge(f, model_quantity, (int)quantity, &read);
    return status == FILTER_OK ? report(f, &read, value, sd) : status;
}
//#endif
