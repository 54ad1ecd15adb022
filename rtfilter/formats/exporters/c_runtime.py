"""The functions of the C export, which do what the engine's kernels do, in C99 with no library.

``$p`` is the prefix of every name. ``$noise_parameter`` and ``$noise`` pass a dither generator along, if there is one.
"""

from rtfilter.spec.keys import Overflow, Rounding

# G. Marsaglia, "Xorshift RNGs", Journal of Statistical Software 8(14), 2003.
RANDOM = """\
/* Marsaglia's xorshift. The difference of its two halves is triangular noise. */
static inline uint64_t ${p}_random(uint64_t *noise)
{
    *noise ^= *noise << 13;
    *noise ^= *noise >> 7;
    *noise ^= *noise << 17;
    return *noise;
}

/* Up to one last bit either way, in an accumulator that has `shift` bits below it. */
static inline int64_t ${p}_dither(uint64_t *noise, int shift)
{
    const uint64_t bits = ${p}_random(noise);
    return (int64_t)(bits >> 32 >> (32 - shift)) - (int64_t)((bits & 0xFFFFFFFFu) >> (32 - shift));
}
"""

FIT: dict[Overflow, str] = {
    "saturate": """\
/* A value past the range of a word saturates. */
static inline int64_t ${p}_fit(int64_t value, int bits)
{
    const int64_t top = (int64_t)1 << (bits - 1);
    return value >= top ? top - 1 : value < -top ? -top : value;
}
""",
    "wrap": """\
/* A value past the range of a word wraps around. */
static inline int64_t ${p}_fit(int64_t value, int bits)
{
    const uint64_t top = (uint64_t)1 << (bits - 1);
    return (int64_t)(((uint64_t)value + top) & (2 * top - 1)) - (int64_t)top;
}
""",
}

CONVERT = """\
/* The sample as a word of `bits` holds it, with full scale still at 1. Rounding: $rounding. */
static inline double ${p}_convert(double sample, int bits$noise_parameter)
{
    const double top = (double)((int64_t)1 << (bits - 1)), limit = 4611686018427387904.0; /* 2^62 */
    double value = sample * top$float_dither;
    int64_t whole;
    if (value >= limit || value <= -limit)
        value = $beyond_integers;
    $to_integer
    return (double)${p}_fit(whole, bits) / top;
}
"""
BEYOND_INTEGERS: dict[Overflow, str] = {
    "saturate": "value < 0 ? -limit : limit",
    "wrap": "value < 1e37 && value > -1e37 ? value - limit * (double)(int64_t)(value / limit) : 0",
}
TO_INTEGER: dict[Rounding, str] = {
    "nearest": "whole = (int64_t)(value + (value < 0 ? -0.49999999999999994 : 0.49999999999999994));",
    "floor": "whole = (int64_t)value;\n    whole -= (double)whole > value;",
    "toward-zero": "whole = (int64_t)value;",
}

# The statement that offsets a sum so that the right shift after it rounds as asked.
ROUND_TOTAL: dict[Rounding, str] = {
    "nearest": "\n    total += shift ? ((int64_t)1 << (shift - 1)) - ($negative) : 0;",
    "floor": "",
    "toward-zero": "\n    total += $negative ? ((int64_t)1 << shift) - 1 : 0;",
}

STAGE = """\
/* One difference equation, with a[0] = 1. */
typedef struct {
    const ${p}_value *b, *a; /* b[0] ... b[order], and a[1] ... a[order] */
    long order;
    $stage_field
} ${p}_stage;
"""

SHIFT_DOWN = """\
/* An arithmetic shift, which C does not promise for a negative number. */
static inline int64_t ${p}_shift_down(int64_t value, int shift)
{
    return value < 0 ? ~(~value >> shift) : value >> shift;
}
"""

NARROW_SUM = """\
/* With these coefficients no sum can overflow 64 bits. */
typedef struct { int64_t total; } ${p}_sum;

static inline void ${p}_add(${p}_sum *sum, int64_t coefficient, ${p}_value value)
{
    sum->total += coefficient * value;
}

/* The sum as a stored value. Rounding: $rounding. */
static inline ${p}_value ${p}_store(${p}_sum sum, const ${p}_stage *stage$noise_parameter)
{
    const int shift = stage->shift;
    int64_t total = sum.total$integer_dither;$round_total
    return (${p}_value)${p}_fit(${p}_shift_down(total, shift), $bits);
}
"""

WIDE_SUM = """\
/* A sum can need more than 64 bits, so it is kept as high * 2^32 + low. */
typedef struct { int64_t high, low; } ${p}_sum;

static inline void ${p}_add(${p}_sum *sum, int64_t coefficient, ${p}_value value)
{
    const int64_t low = sum->low + coefficient * value;
    sum->high += ${p}_shift_down(low, 32);
    sum->low = low & 0xFFFFFFFF;
}

/* The sum as a stored value. Rounding: $rounding. */
static inline ${p}_value ${p}_store(${p}_sum sum, const ${p}_stage *stage$noise_parameter)
{
    const int shift = stage->shift;
    const int64_t two_32 = (int64_t)1 << 32, two_30 = (int64_t)1 << 30;
    const int64_t low = sum.low$integer_dither;
    const int64_t high = sum.high + ${p}_shift_down(low, 32);
    /* A word and its shift take at most 63 bits, so nothing above them can change the result. */
    int64_t total = ($narrowed) * two_32 + (low & 0xFFFFFFFF);$round_total
    return (${p}_value)${p}_fit(${p}_shift_down(total, shift), $bits);
}
"""
NARROWED: dict[Overflow, str] = {
    "saturate": "high > two_30 ? two_30 : high < -two_30 - 2 ? -two_30 - 2 : high",
    "wrap": "((high + two_30) & (2 * two_30 - 1)) - two_30",
}

FLOAT_SUM = """\
typedef struct { double total; } ${p}_sum;

static inline void ${p}_add(${p}_sum *sum, double coefficient, double value)
{
    sum->total += coefficient * value;
}
"""
ROUNDED_STORE = """\
/* The sum as a stored value. */
static inline double ${p}_store(${p}_sum sum, const ${p}_stage *stage$noise_parameter)
{
    return ${p}_convert(sum.total, stage->bits$noise);
}"""
BOUNDED_STORE = """\
/* The sum as a stored value: within the bound, and never a denormal, which is slow. */
static inline double ${p}_store(${p}_sum sum, const ${p}_stage *stage)
{
    const double size = sum.total < 0 ? -sum.total : sum.total;
    return size < 1e-200 ? 0 : size <= stage->bound ? sum.total : sum.total < 0 ? -stage->bound : stage->bound;
}"""

PUSH = """\
static inline void ${p}_push(${p}_value *past, long count, ${p}_value value)
{
    while (--count > 0)
        past[count] = past[count - 1];
    past[0] = value;
}
"""

FORMS = {
    "df1": """\
/* Direct form I: y = store(sum of b[k] x[n-k] - sum of a[k] y[n-k]) */
static inline ${p}_value ${p}_df1(const ${p}_stage *stage, ${p}_value *past, ${p}_value x$stage_parameter)
{
    ${p}_value *past_y = past + stage->order, y;
    ${p}_sum sum = $zero;
    ${p}_add(&sum, stage->b[0], x);
    for (long k = 0; k < stage->order; k++)
        ${p}_add(&sum, stage->b[k + 1], past[k]);
    for (long k = 0; k < stage->order; k++)
        ${p}_add(&sum, ${minus}stage->a[k], past_y[k]);
    y = ${p}_store(sum, stage$stage_noise);
    ${p}_push(past, stage->order, x);
    ${p}_push(past_y, stage->order, y);
    return y;
}
""",
    "df2": """\
/* Direct form II: w = store(x - sum of a[k] w[n-k]); y = store(sum of b[k] w[n-k]) */
static inline ${p}_value ${p}_df2(const ${p}_stage *stage, ${p}_value *past, ${p}_value x$stage_parameter)
{
    ${p}_sum feedback = $zero, sum = $zero;
    ${p}_value w;
    ${p}_add(&feedback, $one, x);
    for (long k = 0; k < stage->order; k++)
        ${p}_add(&feedback, ${minus}stage->a[k], past[k]);
    w = ${p}_store(feedback, stage$stage_noise);
    ${p}_add(&sum, stage->b[0], w);
    for (long k = 0; k < stage->order; k++)
        ${p}_add(&sum, stage->b[k + 1], past[k]);
    ${p}_push(past, stage->order, w);
    return ${p}_store(sum, stage$stage_noise);
}
""",
    "df2t": """\
/* Transposed direct form II: y = store(b[0] x + s[1]); s[k] = store(b[k] x - a[k] y + s[k+1]) */
static inline ${p}_value ${p}_df2t(const ${p}_stage *stage, ${p}_value *past, ${p}_value x$stage_parameter)
{
    ${p}_sum sum = $zero;
    ${p}_value y;
    ${p}_add(&sum, stage->b[0], x);
    ${p}_add(&sum, $one, past[0]);
    y = ${p}_store(sum, stage$stage_noise);
    for (long k = 0; k < stage->order; k++) {
        ${p}_sum next = $zero;
        ${p}_add(&next, stage->b[k + 1], x);
        ${p}_add(&next, ${minus}stage->a[k], y);
        ${p}_add(&next, $one, past[k + 1]); /* the last is always 0 */
        past[k] = ${p}_store(next, stage$stage_noise);
    }
    return y;
}
""",
    "delay": """\
/* y = store(b[0] x[n - order]). The inputs are in a ring, with the oldest at `*at`. */
static inline ${p}_value ${p}_delay(const ${p}_stage *stage, ${p}_value *past, long *at, ${p}_value x$stage_parameter)
{
    ${p}_sum sum = $zero;
    past[*at] = x;
    *at = *at < stage->order ? *at + 1 : 0;
    ${p}_add(&sum, stage->b[0], past[*at]);
    return ${p}_store(sum, stage$stage_noise);
}
""",
    "fir": """\
/* y = store(sum of b[k] x[n-k]). The inputs are in a ring, with the newest at `*at`. */
static inline ${p}_value ${p}_fir(const ${p}_stage *stage, ${p}_value *past, long *at, ${p}_value x$stage_parameter)
{
    ${p}_sum sum = $zero;
    long k = 0;
    *at = *at ? *at - 1 : stage->order;
    past[*at] = x;
    for (long index = *at; index <= stage->order; index++)
        ${p}_add(&sum, stage->b[k++], past[index]);
    for (long index = 0; index < *at; index++)
        ${p}_add(&sum, stage->b[k++], past[index]);
    return ${p}_store(sum, stage$stage_noise);
}
""",
}
