/* $title$
 *
 * A Kalman filter in $precision$ precision. All its memory is one filter_instance, which is yours to place and to copy.
 * A call that does not return FILTER_OK leaves the filter as it was.
 */
#ifndef FILTER_H_INCLUDED
#define FILTER_H_INCLUDED

#include <stdbool.h>
#include <stdint.h> //? unknowns

#ifdef __cplusplus
extern "C" {
#endif

typedef $real$ filter_real;

//#if fixed
/* The time that passes in one filter_advance$in_unit$. */
#define FILTER_STEP $step$

//#endif
typedef enum {
    FILTER_OK,
    FILTER_BAD_ARGUMENT,  /* not a finite number, a negative step, no such name, or the filter has not been started */
    FILTER_REJECTED,      /* the reading is outside the gate */
    FILTER_UNKNOWN,       /* this needs a state whose unknown start the readings have not pinned down yet */
    FILTER_NO_VALUE,      /* a function is outside its domain, or a number overflows */
    FILTER_TOO_MUCH_WORK, /* the step budget ran out: advance in shorter steps */
    FILTER_CONTRADICTED,  /* a reading with no error differs from a prediction with none */
    FILTER_NO_INTERVAL    /* a mean over the interval needs a row marked now, and time since the last one */
} filter_status;

$names$

/* Read it through the calls below. */
typedef struct {
    filter_real mean[$rows$], carry[$rows$];
    filter_real factors[$rows$][$rows$], weights[$rows$]; //? !steady
    filter_real unknown[$unknowns$][$rows$][3]; //? unknowns
    filter_real inputs[FILTER_INPUTS]; //? inputs
    filter_real time, time_carry; //? time
    filter_real interval, interval_carry; //? windows
    uint32_t operations; //? unknowns
    bool is_at_row; //? windows
    bool is_started;
} filter_instance;

/* Begins at the model's initial values$start_needs$. */
filter_status filter_start(filter_instance *f$start_parameters$);

//#if inputs
/* Gives an input the value that it has from now on. */
/* An impulse is an amount. Those given at one time add up, and land as the filter next advances. */ //? impulses
filter_status filter_set_input(filter_instance *f, filter_input input, filter_real value);

//#endif
//#if fixed
/* Lets FILTER_STEP pass. */
filter_status filter_advance(filter_instance *f);
//#else
/* Lets time pass$in_unit$. */
filter_status filter_advance(filter_instance *f, filter_real step);
//#endif

//#if rows
/* Says that the log has a row now: held noises are drawn anew, and an "interval" ends. Call it before the row's readings. */
filter_status filter_mark_row(filter_instance *f);

//#endif
/* Takes one sensor's reading. */
/* One that is more than $gate_text$ standard deviations from its prediction is rejected. */ //? gate
/* The gains are constant, and are right if every sensor is read once after each step, in the order above. */ //? steady
filter_status filter_observe(filter_instance *f, filter_sensor sensor, filter_real reading);

//#if computed
/* The same for a sensor that has a value in the model, which is computed from the inputs as they are set. */
filter_status filter_observe_computed(filter_instance *f, filter_sensor sensor);

//#endif
/* Gives an estimate and its standard deviation. Either pointer may be null. */
filter_status filter_get_state(const filter_instance *f, filter_state state, filter_real *value, filter_real *sd);
filter_status filter_get_quantity(const filter_instance *f, filter_quantity quantity, filter_real *value, filter_real *sd); //? quantities

#ifdef __cplusplus
}
#endif

#endif
