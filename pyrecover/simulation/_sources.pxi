# Random numbers for the event loop, and the clocks that they drive. _events.pyx includes this.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, exp, log1p, sqrt
from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    binomial_t,
    random_binomial,
    random_interval,
    random_standard_exponential_fill,
    random_standard_gamma,
    random_standard_normal,
)

# In the order of KINDS in distributions.py.
cdef enum:
    EXPONENTIAL, DETERMINISTIC, GAMMA, LOGNORMAL, OBSERVED, ERLANG

# Numbers are drawn this many at a time, which keeps the choice of kind out of the loop.
cdef enum:
    BLOCK = 64

ctypedef union Bits:
    double time
    uint64_t key

ctypedef struct Source:
    # When the clock next fires. While a line stands still, this moves on with the time.
    double due
    bitgen_t *random
    int kind
    # The mean of one draw. An Erlang time takes one draw for each stage.
    double mean
    double cv
    const double *observations
    Py_ssize_t observation_count
    # The units that one event moves.
    int64_t pack
    int stages
    # The stage that the present time is in, from 0, and whether the time ends with it.
    int stage
    bint is_ending
    # Of a time that was drawn whole, what remains after this stage.
    double rest
    # While the rate is zero, the work that is left in this stage. `rest` is then work too.
    double paused
    int unused
    double times[BLOCK]


cdef int set_up(Source *source, stream, generator) except -1:
    """`stream` is a streams.RandomStream. Both must outlive `source`, which points into them."""
    cdef const double[::1] observed = stream.observations
    source.kind, source.cv, source.stages = stream.kind, stream.cv, stream.stages
    source.pack, source.mean = stream.pack, INFINITY
    source.observations, source.observation_count = &observed[0], observed.shape[0]
    source.due = INFINITY
    if generator is not None:
        source.random = <bitgen_t *> PyCapsule_GetPointer(generator.capsule, "BitGenerator")
    return 0


cdef void refill(Source *source) noexcept nogil:
    """Draws a block of numbers with a mean of one."""
    cdef int i
    cdef double variance = source.cv * source.cv
    cdef double log_variance
    if source.kind == EXPONENTIAL or source.kind == ERLANG:
        random_standard_exponential_fill(source.random, BLOCK, source.times)
    elif source.kind == DETERMINISTIC:
        for i in range(BLOCK):
            source.times[i] = 1
    elif source.kind == GAMMA:
        for i in range(BLOCK):
            source.times[i] = variance * random_standard_gamma(source.random, 1 / variance)
    elif source.kind == LOGNORMAL:
        log_variance = log1p(variance)
        for i in range(BLOCK):
            source.times[i] = exp(
                sqrt(log_variance) * random_standard_normal(source.random) - log_variance / 2
            )
    else:
        for i in range(BLOCK):
            source.times[i] = source.observations[
                random_interval(source.random, source.observation_count - 1)
            ]
    source.unused = BLOCK


cdef inline double draw(Source *source) noexcept nogil:
    if source.unused == 0:
        refill(source)
    source.unused -= 1
    return source.mean * source.times[source.unused]


cdef inline void begin(Source *source, double now) noexcept nogil:
    """Starts a new time, such as that of the line's next unit."""
    source.stage = 0
    if source.kind != ERLANG:
        source.rest = draw(source)
    enter_stage(source, now)


cdef inline void enter_stage(Source *source, double now) noexcept nogil:
    """Sets the clock for the end of `source.stage`.

    A time that was drawn whole moves on a stage with each equal share of its mean, and stays in
    the last stage until it is over.
    """
    cdef double share
    source.is_ending = source.stage == source.stages - 1
    if source.kind == ERLANG:
        source.due = now + draw(source)
        return
    share = source.mean / source.stages
    source.is_ending |= source.rest <= share
    source.due = now + (source.rest if source.is_ending else share)
    source.rest -= share


cdef void set_mean(Source *source, double mean, double now, bint is_running) noexcept nogil:
    """Changes the mean time. If the clock `is_running`, the work that is left takes the new pace.

    Work is time over the mean. It outlasts a rate of zero, whose mean is infinite.
    """
    if source.kind == ERLANG:
        mean /= source.stages
    if is_running and mean != source.mean:
        if source.mean < INFINITY:
            source.paused = max(source.due - now, 0) / source.mean
            source.rest /= source.mean
        source.due = INFINITY
        if mean < INFINITY:
            source.due = now + source.paused * mean
            source.rest *= mean
    source.mean = mean


cdef void start_clock(Source *source, double mean) noexcept nogil:
    """Begins the first time of a run. At a rate of zero, its work waits for a later rate."""
    set_mean(source, mean if mean < INFINITY else 1, 0, False)
    begin(source, 0)
    set_mean(source, mean, 0, True)


cdef inline uint64_t rank(const Source *source, int process, uint64_t idle) noexcept nogil:
    """A key that is least for the clock that fires first, with `process` in its last two bits.

    Positive doubles order as their bits do. In a tie the higher process wins, so that a unit
    finished at the moment of a demand meets that demand. An idle clock gets the largest key.
    """
    cdef Bits bits
    bits.time = source.due
    return (bits.key | 3) ^ process | (0 - idle)
