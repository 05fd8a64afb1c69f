/* ---- The calls ---- */

/* Each call works on a copy, which becomes the filter only if all of it has a value. */
static filter_status commit(filter_instance *f, filter_instance *next)
{
    for (int i = 0; i < ROWS; i++) {
//#if steady
        if (!isfinite(next->mean[i]))
//#else
        real variance = 0;
        for (int k = 0; k < ROWS; k++)
            variance += next->factors[i][k] * next->weights[k] * next->factors[i][k];
        if (!isfinite(next->mean[i]) || !isfinite(variance))
//#endif
            return FILTER_NO_VALUE;
//#if unknowns
        for (int k = 0; k < UNKNOWNS; k++) {
            if (!are_finite(next->unknown[k][i], COPIES))
                return FILTER_NO_VALUE;
        }
//#endif
//#if bounds
        if (!is_unknown(next, i)) //? unknowns
            confine(i, &next->mean[i], &next->carry[i], next->mean[i]); //? unknowns
        confine(i, &next->mean[i], &next->carry[i], next->mean[i]); //? !unknowns
//#endif
    }
    *f = *next;
    return FILTER_OK;
}

/* Reads one of the model's gauges at the estimate. */
static filter_status read_gauge(const filter_instance *f, void (*model)(int, const point *, gauge *), int which, gauge *read)
{
    const gauge zero = {0};
    const point at = point_of(f);
    *read = zero;
    model(which, &at, read);
//#if needs
    if (!are_known(f, read->needs))
        return FILTER_UNKNOWN;
//#endif
    return isfinite(read->value) && isfinite(read->variance) && are_finite(read->slope, ROWS) ? FILTER_OK : FILTER_NO_VALUE;
}

//#if held
/* Draws the held noises anew: each has mean zero, and is independent of all else. */
static filter_status draw_held(filter_instance *f)
{
//#if steady
    for (int i = FIRST_HELD; i < FIRST_WINDOW; i++)
        f->mean[i] = f->carry[i] = 0;
//#else
    transition over = {{{0}}, {{0}}};
    for (int i = ROWS - 1; i >= 0; i--) {
        over.flow[i][i] = 1;
        if (i < FIRST_HELD || i >= FIRST_WINDOW)
            continue;
        gauge draw;
        const filter_status status = read_gauge(f, model_draw, i, &draw);
        if (status != FILTER_OK)
            return status;
        f->mean[i] = f->carry[i] = over.flow[i][i] = 0;
        over.noise[i][i] = draw.variance;
    }
    spread_over(f, &over);
//#endif
    return FILTER_OK;
}

//#endif
//#if settles
/* Finds where the stationary states come to rest under the first inputs, and their spread there. It follows them for longer and
 * longer, until one stretch has forgotten its start. The next stretch then has the steady distribution. */
static filter_status find_rest(const filter_instance *f, real mean[ROWS], transition *over)
{
    filter_instance rest = *f;
    const point at = point_of(&rest);
    field here = {0};
    model_rates(&at, &here);
    hold_others(&here, true);
    real length = fastest_rate(&here) > 0 ? 1 / fastest_rate(&here) : 1;
    bool has_forgotten = false;
    for (int stretch = 0; stretch < $most_stretches$; stretch++, length *= 2) {
        const filter_status status = follow(&rest, length, over, true);
        if (status != FILTER_OK)
            return status;
        real memory = 0;
        for (int i = 0; i < ROWS; i++) {
            mean[i] = rest.mean[i];
            for (int j = 0; j < ROWS; j++)
                memory += SETTLES[i] && SETTLES[j] ? fabs(over->flow[i][j] * over->flow[j][i]) : 0;
        }
        if (has_forgotten && memory < 1e-10)
            return FILTER_OK;
        has_forgotten = memory < 1e-10;
    }
    return FILTER_NO_VALUE;
}

//#endif
//#if stationary
/* Gives the stationary states their steady distribution, which may depend on constants such as a bias. */
static filter_status start_stationary(filter_instance *f)
{
//#if settles
    real mean[ROWS];
    transition over;
    const filter_status status = find_rest(f, mean, &over);
    if (status != FILTER_OK)
        return status;
    for (int i = 0; i < ROWS; i++) {
        f->mean[i] = IS_STATIONARY[i] ? mean[i] : f->mean[i];
//#if !steady
        for (int j = 0; j < ROWS; j++) {
            over.flow[i][j] = !IS_STATIONARY[i] ? (real)(i == j) : SETTLES[j] ? 0 : over.flow[i][j];
            over.noise[i][j] = IS_STATIONARY[i] && IS_STATIONARY[j] ? over.noise[i][j] : 0;
        }
//#endif
    }
//#else
    transition over = TO_REST; //? !steady
    for (int i = 0; i < ROWS; i++)
        f->mean[i] = IS_STATIONARY[i] ? REST_POINT[i] : f->mean[i];
//#endif
    spread_over(f, &over); //? !steady
    return FILTER_OK;
}

//#endif
filter_status filter_start(filter_instance *f$start_parameters$)
{
    filter_instance next = {0};
    if (!f)
        return FILTER_BAD_ARGUMENT;
//#if inputs
    if (!inputs || !are_finite(inputs, FILTER_INPUTS))
        return FILTER_BAD_ARGUMENT;
    for (int i = 0; i < FILTER_INPUTS; i++)
        next.inputs[i] = IS_IMPULSE[i] ? 0 : inputs[i]; //? impulses
        next.inputs[i] = inputs[i]; //? !impulses
//#endif
//#if time
    if (!isfinite(start_time))
        return FILTER_BAD_ARGUMENT;
    next.time = start_time;
//#endif
    next.is_started = true;

    filter_status status = FILTER_OK;
    for (int i = 0; i < ROWS && status == FILTER_OK; i++) {
        gauge initial;
        status = read_gauge(&next, model_initial, i, &initial);
        next.mean[i] = initial.value;
        next.factors[i][i] = 1; //? !steady
        next.weights[i] = initial.variance; //? !steady
    }
//#if unknowns
    for (int k = 0; k < UNKNOWNS; k++)
        next.unknown[k][UNKNOWN_ROWS[k]][ENTRY] = 1;
//#endif
    status = status == FILTER_OK ? start_stationary(&next) : status; //? stationary
    status = status == FILTER_OK ? draw_held(&next) : status; //? held
    return status == FILTER_OK ? commit(f, &next) : status;
}

