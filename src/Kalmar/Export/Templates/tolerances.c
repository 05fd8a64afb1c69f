/* ---- What the integrator allows. Each is a share of a variable's own sizes, so no choice of units matters. ---- */

//#if single
#define OF_SD 2e-5        /* the error of a step, in a mean or a covariance, beside the standard deviations */
#define OF_MOVEMENT 2e-6  /* or in a mean, beside how far it moves */
#define OF_SIZE EPSILON   /* or beside the mean itself */
#define FADED 1e-6        /* what has decayed to this share of its peak is followed no closer */
#define SHORTEST 1e-9     /* a step this short is taken whatever its error, which passes a point where a slope is infinite */
#define SWITCH_SLACK 2e-5 /* a switch is located to this share of a step, and the rest is made up to first order */ //? switches
#define MOST_SHIFT 1e-2   /* the most that may be made up so */ //? switches
#define ARGUMENT_ROUNDING (EPSILON / 2) //? switches
//#else
#define OF_SD 5e-7        /* the error of a step, in a mean or a covariance, beside the standard deviations */
#define OF_MOVEMENT 1e-7  /* or in a mean, beside how far it moves */
#define OF_SIZE 1e-12     /* or beside the mean itself */
#define FADED 1e-10       /* what has decayed to this share of its peak is followed no closer */
#define SHORTEST 1e-13    /* a step this short is taken whatever its error, which passes a point where a slope is infinite */
#define SWITCH_SLACK 1e-7 /* a switch is located to this share of a step, and the rest is made up to first order */ //? switches
#define MOST_SHIFT 1e-4   /* the most that may be made up so */ //? switches
#define ARGUMENT_ROUNDING (4 * EPSILON) //? switches
//#endif
#define MOST_OF_MOVEMENT 1e-4 /* however large the standard deviation */
#define MOST_FORESIGHT 1e3    /* how far a standard deviation that has just left zero is judged by what it will grow to */
enum { MOST_FORCED_STEPS = 200 };

