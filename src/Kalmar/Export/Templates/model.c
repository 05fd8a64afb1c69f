/* $title$
 *
 * The model's equations come first, then the filter's mathematics, then the calls of the header.
 * In the equations x_ marks a state, u_ an input and p_ a parameter.
 */
#include "$name$.h"

#include <float.h>
#include <math.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Compile this file without -ffast-math, which removes its checks for NaN and its care for rounding."
#endif
//#if !single
#if DBL_MANT_DIG < 53
#error "A double is short on this processor. Export again with --float."
#endif
//#endif

//#if path
/* The most steps that the integrator may try in one call of filter_advance. */
#ifndef FILTER_MAX_STEPS
#define FILTER_MAX_STEPS $most_steps$
#endif

//#endif
typedef filter_real real;

/* The filter's variables: the reported states, those inside noises, and the integral of each sensor that takes a mean. */
enum {
    $row_names$
    ROWS
};
enum { UNKNOWNS = $unknowns$ }; //? unknowns
enum { SWITCHES = $switches$ }; //? switches
enum { FIRST_HELD = $first_held$ }; //? held
enum { FIRST_WINDOW = $first_window$ }; //? held | windows

//#if single
#define EPSILON FLT_EPSILON
#define TINY 1e-36 /* less than this counts as zero, since its reciprocal would soon overflow */
//#else
#define EPSILON DBL_EPSILON
#define TINY 1e-290 /* less than this counts as zero, since its reciprocal would soon overflow */
//#endif

/* Where the equations are evaluated. */
typedef struct {
    const real *x;
    const real *u; //? inputs
    real time; //? time
    real mode[SWITCHES]; /* which side of each switch holds */ //? switches
} point;

/* x' = rate + w, to first order about a point. */
typedef struct {
    real rate[ROWS];
    real slope[ROWS][ROWS]; /* A, the rates' derivatives by the variables */ //? solves
    real noise[ROWS][ROWS]; /* the intensity of w */ //? solves
    real speed[SWITCHES]; /* the rate of each switch's argument */ //? switches
} field;

/* Something that is read at an instant, to first order about a point. */
typedef struct {
    real value;
    real variance;
    real slope[ROWS];
    bool needs[ROWS]; /* the variables that must be known, since it is not linear in them */ //? needs
} gauge;

//#if !steady | solves
/* Over a step, an error e in the estimate becomes flow*e + w, where w has this covariance. */
typedef struct {
    real flow[ROWS][ROWS];
    real noise[ROWS][ROWS];
} transition;

//#endif
//#if switches
/* What decides a switch, and how that moves. */
typedef struct {
    real argument;
    real is_in_use; /* 1 if it stands in a branch that is chosen */
    real speed;
    real turn;      /* the second derivative in time */
    real magnitude; /* the size of its terms, to judge its rounding by */
} watch;

typedef struct {
    enum { BY_SIGN, BY_FLOOR, BY_SEGMENT } kind;
    bool may_jump;          /* whether a rate can jump there, and not only a slope */
    const real *edges;      /* of a table's segments */
    int segments;
    bool follows[SWITCHES]; /* the switches whose modes its argument uses */
} switch_form;

//#endif
$helpers$

/* ---- The model ---- */

$model$

/* ---- Arithmetic ---- */

/* Adds, and keeps what rounding drops for the next time (Kahan), so that changes too small for one step still add up. */
static void add(real *sum, real *carry, real change)
{
    const real before = *sum, whole = change + *carry;
    *sum = before + whole;
    *carry = whole - (*sum - before);
}

static bool are_finite(const real *numbers, int count)
{
    for (int i = 0; i < count; i++) {
        if (!isfinite(numbers[i]))
            return false;
    }
    return true;
}

//#if solves | unknowns
static real larger(real a, real b)
{
    return a > b ? a : b;
}

//#endif
static point point_of(const filter_instance *f)
{
    point at = {0};
    at.x = f->mean;
    at.u = f->inputs; //? inputs
    at.time = f->time; //? time
    return at;
}

//#if bounds
/* Moves a variable onto a wall if it lies beyond, or if it had reached that wall. True if that changed it. */
static bool confine(int row, real *value, real *carry, real reached)
{
    const real before = *value;
    if (reached <= LOWEST[row] || before < LOWEST[row])
        *value = LOWEST[row];
    else if (reached >= HIGHEST[row] || before > HIGHEST[row])
        *value = HIGHEST[row];
    else
        return false;
    *carry = 0;
    return *value != before;
}

//#endif
