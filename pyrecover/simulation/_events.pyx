# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The event loop: one run of the continuous-time system, which can be stopped and resumed."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, exp, log1p, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_interval,
    random_standard_exponential_fill,
    random_standard_gamma,
    random_standard_normal,
)

# The bits of an action, as in model/problem.py.
cdef enum:
    ACCEPT = 1
    MANUFACTURE = 2
    REMANUFACTURE = 4

# These three are in the order of PROCESSES, KINDS and EVENTS on the Python side.
cdef enum:
    DEMAND, RETURNS, MANUFACTURING, REMANUFACTURING, PROCESSES
cdef enum:
    EXPONENTIAL, DETERMINISTIC, GAMMA, LOGNORMAL, OBSERVED
cdef enum:
    SOLD, LOST, ACCEPTED, DISPOSED, MANUFACTURED, REMANUFACTURED, EVENTS

cdef enum:
    BATCH = 64

# What each event does to the stocks.
cdef int64_t[EVENTS] STEP1 = [-1, 0, 0, 0, 1, 1]
cdef int64_t[EVENTS] STEP2 = [0, 0, 1, 0, 0, -1]
# By process, its event if it succeeds. A lost sale and a disposal are the ones after.
cdef int[PROCESSES] SUCCESS = [SOLD, ACCEPTED, MANUFACTURED, REMANUFACTURED]

ctypedef union Bits:
    double time
    uint64_t key

ctypedef struct Source:
    # When the process next fires. While a line stands still, this moves on with the clock.
    double due
    bitgen_t *random
    int kind
    double mean
    double cv
    const double *observations
    Py_ssize_t observation_count
    int unused
    double times[BATCH]


cdef void refill(Source *source) noexcept nogil:
    """Draws a batch of times with a mean of one."""
    cdef int i
    cdef double variance = source.cv * source.cv
    cdef double log_variance
    if source.kind == EXPONENTIAL:
        random_standard_exponential_fill(source.random, BATCH, source.times)
    elif source.kind == DETERMINISTIC:
        for i in range(BATCH):
            source.times[i] = 1
    elif source.kind == GAMMA:
        for i in range(BATCH):
            source.times[i] = variance * random_standard_gamma(source.random, 1 / variance)
    elif source.kind == LOGNORMAL:
        log_variance = log1p(variance)
        for i in range(BATCH):
            source.times[i] = exp(
                sqrt(log_variance) * random_standard_normal(source.random) - log_variance / 2
            )
    else:
        for i in range(BATCH):
            source.times[i] = source.observations[
                random_interval(source.random, source.observation_count - 1)
            ]
    source.unused = BATCH


cdef inline double draw(Source *source) noexcept nogil:
    if source.unused == 0:
        refill(source)
    source.unused -= 1
    return source.mean * source.times[source.unused]


cdef inline double discount(double weight, double exponent) noexcept nogil:
    """weight · exp(−exponent). Between close events the series is as exact, and quicker."""
    if exponent < 1e-4:
        return weight * (1 - exponent * (1 - exponent * (0.5 - exponent * (1.0 / 6))))
    return weight * exp(-exponent)


cdef inline uint64_t order(const Source *sources, int process, uint64_t idle) noexcept nogil:
    """A key that is least for the process that fires first, and names it in its last two bits.

    Positive doubles order as their bits do. In a tie the lines come first, so that a unit
    finished at the moment of a demand meets that demand.
    """
    cdef Bits bits
    bits.time = sources[process].due
    return (bits.key | 3) ^ process | (0 - idle)


cdef class Run:
    cdef Source sources[PROCESSES]
    cdef double worth[EVENTS]
    cdef int64_t tally[EVENTS]
    # Owns the memory that `sources` points to.
    cdef object processes
    cdef readonly double time, area1, area2, present_value
    cdef readonly int64_t x1, x2

    def __init__(self, processes, worth, int64_t x1, int64_t x2):
        cdef const double[::1] observed
        cdef Source *source
        cdef int i
        self.processes = tuple(processes)
        for i in range(PROCESSES):
            source = &self.sources[i]
            generator, source.kind, source.mean, source.cv, observed = self.processes[i]
            source.random = <bitgen_t *> PyCapsule_GetPointer(generator.capsule, "BitGenerator")
            source.observations = &observed[0]
            source.observation_count = observed.shape[0]
            source.due = draw(source) if source.mean < INFINITY else INFINITY
        self.worth = worth
        self.x1, self.x2 = x1, x2

    @property
    def counts(self):
        return tuple(self.tally)

    def advance(
        self,
        const uint8_t[:, ::1] window,
        int64_t first1,
        int64_t first2,
        double until,
        double alpha,
        int64_t most_events,
    ):
        cdef size_t size1 = window.shape[0], size2 = window.shape[1]
        cdef int64_t x1 = self.x1, x2 = self.x2
        cdef double now = self.time, area1 = 0, area2 = 0, present_value = 0
        cdef double weight = exp(-alpha * now)
        cdef Source *sources = self.sources
        cdef double then, elapsed
        cdef int action, idle1, idle2, process, failed, event
        cdef bint is_done = False

        with nogil:
            # The next event is a matter of chance, so a branch on it would often be mispredicted.
            # Tables and arithmetic stand in for branches here.
            while most_events and <size_t> (x1 - first1) < size1 and <size_t> (x2 - first2) < size2:
                most_events -= 1
                action = window[x1 - first1, x2 - first2]
                idle1 = action & MANUFACTURE == 0
                idle2 = (action & REMANUFACTURE == 0) | (x2 == 0)
                process = 3 & ~min(
                    order(sources, DEMAND, 0),
                    order(sources, RETURNS, 0),
                    order(sources, MANUFACTURING, idle1),
                    order(sources, REMANUFACTURING, idle2),
                )
                then = sources[process].due
                if then > until:
                    then, is_done = until, True

                elapsed, now = then - now, then
                area1 += x1 * elapsed
                area2 += x2 * elapsed
                sources[MANUFACTURING].due += idle1 * elapsed
                sources[REMANUFACTURING].due += idle2 * elapsed
                if is_done:
                    break

                failed = (x1 == 0) << DEMAND | (action & ACCEPT == 0) << RETURNS
                event = SUCCESS[process] + (failed >> process & 1)
                x1 += STEP1[event]
                x2 += STEP2[event]
                sources[process].due = now + draw(&sources[process])
                self.tally[event] += 1
                if alpha:
                    weight = discount(weight, alpha * elapsed)
                    present_value += weight * self.worth[event]

        self.x1, self.x2, self.time = x1, x2, now
        self.area1 += area1
        self.area2 += area2
        self.present_value += present_value
        return is_done
