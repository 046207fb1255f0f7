/* The arithmetic of a printed kernel. With LANES defined, a `real` holds one number for each of that many elements.

   The compiler then works on those elements at once. It could not do so within one element, whose loops are too short.
   Without LANES a `real` is a double, so that PyOP2's own loops can call the same kernel. */
#include <math.h>
#include <stdint.h>

#ifdef LANES
typedef double real __attribute__((vector_size(8 * LANES)));
typedef int64_t truth __attribute__((vector_size(8 * LANES)));
#define ALL(x) ((x) - (real){0})
#define NOT(c) (~(c))
#define CHOOSE(c, a, b) ((real)(((c) & (truth)ALL(a)) | (~(c) & (truth)ALL(b))))
#define EACH_LANE(value)                                                                   \
    real result;                                                                           \
    _Pragma("omp simd simdlen(LANES)") for (int l = 0; l < LANES; ++l) result[l] = value; \
    return result;
#define LANE(x) x[l]

/* By their bits, since -ffast-math may take NaN to equal anything. */
static inline int all_equal(real a, double b) {
    const truth apart = (truth)a ^ (truth)ALL(b);
    int64_t any = 0;
    _Pragma("GCC unroll 8") for (int l = 0; l < LANES; ++l) any |= apart[l];
    return !any;
}
#else
typedef double real;
typedef int truth;
#define ALL(x) ((double)(x))
#define NOT(c) (!(c))
#define CHOOSE(c, a, b) ((c) ? (a) : (b))
#define EACH_LANE(value) return value;
#define LANE(x) x
#endif

#define OF_ONE(name) static inline real each_##name(real a) { EACH_LANE(name(LANE(a))) }
#define OF_TWO(name) static inline real each_##name(real a, real b) { EACH_LANE(name(LANE(a), LANE(b))) }
OF_ONE(sqrt) OF_ONE(log) OF_ONE(erf) OF_ONE(fabs)
OF_ONE(sin) OF_ONE(cos) OF_ONE(tan) OF_ONE(asin) OF_ONE(acos) OF_ONE(atan)
OF_ONE(sinh) OF_ONE(cosh) OF_ONE(tanh)
OF_TWO(pow) OF_TWO(fmin) OF_TWO(fmax)

static inline real each_exp(real a) {
#ifdef LANES
    /* Arrhenius's factor with no energy, whose exponent is 0 or -0. */
    if (all_equal((real)((truth)a << 1), 0.0)) return ALL(1.0);
#endif
    EACH_LANE(exp(LANE(a)))
}

static inline real whole_power(real base, int exponent) {
    real result = base;
    for (int i = 1; i < exponent; ++i) result *= base;
    return result;
}
