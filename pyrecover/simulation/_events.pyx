# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The event loop: one run of the continuous-time system, which can be stopped and resumed.

It states the events again, apart from model/events.py, so that it is a check on the solver.
"""

from cython cimport final
from libc.stdint cimport int64_t, uint8_t

include "_sources.pxi"

# The bits of an action, as in model/decisions.py.
cdef enum:
    ACCEPT = 1
    MANUFACTURE = 2
    REMANUFACTURE = 4
    ORDER = 8

# In the order of the streams in streams.py, and of EVENTS in system.py.
cdef enum:
    DEMAND, RETURNS, MANUFACTURING, REMANUFACTURING, DELIVERY
    DEMAND_SIZE, RETURN_SIZE, INSPECTION, SOURCES
cdef enum:
    SOLD, LOST, ACCEPTED, DISPOSED, MANUFACTURED, REMANUFACTURED, FAILED, ORDERED, BOUGHT, EVENTS

# What one unit of each event does to the stocks.
cdef int64_t[EVENTS] STEP1 = [-1, 0, 0, 0, 1, 1, 0, 0, 1]
cdef int64_t[EVENTS] STEP2 = [0, 0, 1, 0, 0, -1, -1, 0, 0]
# By process, its event if it succeeds. A lost sale and a disposal are the ones after.
cdef int[4] SUCCESS = [SOLD, ACCEPTED, MANUFACTURED, REMANUFACTURED]


cdef inline double discount(double weight, double exponent) noexcept nogil:
    """weight · exp(−exponent). Below 1e-4, four terms of the series are as exact, and quicker."""
    if exponent < 1e-4:
        return weight * (1 - exponent * (1 - exponent * (0.5 - exponent * (1.0 / 6))))
    return weight * exp(-exponent)


cdef inline uint64_t first_of(const Source *sources, bint idle1, bint idle2) noexcept nogil:
    """The least `rank` of the paper's four processes."""
    return min(
        rank(&sources[DEMAND], DEMAND, 0),
        rank(&sources[RETURNS], RETURNS, 0),
        rank(&sources[MANUFACTURING], MANUFACTURING, idle1),
        rank(&sources[REMANUFACTURING], REMANUFACTURING, idle2),
    )


@final
cdef class Run:
    cdef Source sources[SOURCES]
    cdef double worth[EVENTS]
    cdef int64_t tally[EVENTS]
    cdef readonly double time, area1, area2, present_value
    cdef readonly int64_t x1, x2, most1, most2, events
    # Own the memory that `sources` and `actions` point to.
    cdef object streams, generators, window
    # The part of the rule that is at hand: `size1` by `size2` states from (`first1`, `first2`).
    cdef object window_at
    cdef const uint8_t *actions
    cdef int64_t first1, first2
    cdef size_t size1, size2
    cdef int64_t lot
    cdef bint is_paper, is_order_out, is_replay
    cdef double weight
    cdef const double[::1] log_times
    cdef const int64_t[::1] log_quantities
    cdef Py_ssize_t log_line
    cdef double[:, ::1] rows
    cdef Py_ssize_t rows_filled, rows_free

    def __init__(
        self, streams, generators, worth, start, window_at, int64_t lot, bint is_paper, history
    ):
        cdef int i
        self.streams, self.generators = tuple(streams), tuple(generators)
        self.worth, self.window_at = worth, window_at
        self.x1, self.x2 = self.most1, self.most2 = start
        self.lot, self.is_replay = lot, history is not None
        self.is_paper = is_paper and not self.is_replay
        for i in range(SOURCES):
            set_up(&self.sources[i], self.streams[i], self.generators[i])
            if i < DELIVERY and self.sources[i].mean < INFINITY:
                begin(&self.sources[i], 0)
        if self.is_replay:
            self.log_times, self.log_quantities = history.times, history.quantities
            self.await_log_line()

    @property
    def counts(self):
        return tuple(self.tally)

    def advance(self, double until, double alpha, int64_t most_events):
        cdef int is_done
        with nogil:
            if self.is_paper:
                is_done = self.run_paper(until, alpha, most_events)
            else:
                is_done = self.run_plant(until, alpha, most_events)
        return is_done == 1

    def record(self, double until, double[:, ::1] rows):
        cdef int is_done = False
        self.rows, self.rows_filled, self.rows_free = rows, 0, rows.shape[0]
        with nogil:
            # One event fills at most two rows, as when an order is met in part.
            while not is_done and self.rows_free >= 2:
                is_done = self.run_plant(until, 0, self.rows_free // 2)
        self.rows_free = 0
        return is_done == 1, self.rows_filled

    cdef int move_window(self) except -1 with gil:
        cdef const uint8_t[:, :, ::1] table
        self.first1, self.first2, self.window = self.window_at(self.x1, self.x2)
        table = self.window
        self.actions, self.size1, self.size2 = &table[0, 0, 0], table.shape[1], table.shape[2]
        return 0

    cdef int run_paper(self, double until, double alpha, int64_t most_events) except -1 nogil:
        """The paper's model alone. It gives what `run_plant` gives, in less time."""
        cdef int64_t x1 = self.x1, x2 = self.x2, most1 = self.most1, most2 = self.most2
        cdef int64_t first1 = self.first1, first2 = self.first2, events = 0
        cdef size_t size1 = self.size1, size2 = self.size2
        cdef const uint8_t *actions = self.actions
        cdef double now = self.time, area1 = 0, area2 = 0, present_value = 0
        cdef double weight = exp(-alpha * now)
        cdef Source *sources = self.sources
        cdef double then, elapsed
        cdef int action, idle1, idle2, process, failed, event
        cdef bint is_done = False

        # The next event is a matter of chance, so a branch on it would often be mispredicted.
        # Tables and arithmetic stand in for branches here.
        while events < most_events:
            if <size_t> (x1 - first1) >= size1 or <size_t> (x2 - first2) >= size2:
                self.x1, self.x2 = x1, x2
                self.move_window()
                first1, first2, size1, size2 = self.first1, self.first2, self.size1, self.size2
                actions = self.actions
            action = actions[(x1 - first1) * size2 + (x2 - first2)]
            idle1 = action & MANUFACTURE == 0
            idle2 = (action & REMANUFACTURE == 0) | (x2 == 0)
            process = 3 & ~first_of(sources, idle1, idle2)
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
            most1, most2 = max(most1, x1), max(most2, x2)
            sources[process].due = now + draw(&sources[process])
            self.tally[event] += 1
            events += 1
            if alpha:
                weight = discount(weight, alpha * elapsed)
                present_value += weight * self.worth[event]

        self.x1, self.x2, self.most1, self.most2, self.time = x1, x2, most1, most2, now
        self.area1 += area1
        self.area2 += area2
        self.present_value += present_value
        self.events += events
        return is_done

    cdef int run_plant(self, double until, double alpha, int64_t most_events) except -1 nogil:
        """Batches, yield, purchase and stages, with random arrivals or with those of a log."""
        cdef Source *sources = self.sources
        cdef int64_t last_event = self.events + most_events
        cdef double then, elapsed
        cdef int action, idle1, idle2, process
        cdef uint64_t first
        cdef bint is_done
        self.weight = exp(-alpha * self.time) if alpha else 0

        while self.events < last_event:
            action = self.action()
            if action & ORDER and self.lot and not self.is_order_out:
                self.is_order_out = True
                begin(&sources[DELIVERY], self.time)
                self.book(ORDERED, 1)
                self.events += 1
                continue

            # Past its first stage, a unit is finished whatever the rule says.
            idle1 = (action & MANUFACTURE == 0) & (sources[MANUFACTURING].stage == 0)
            idle2 = (action & REMANUFACTURE == 0) & (sources[REMANUFACTURING].stage == 0)
            idle2 |= self.x2 == 0
            first = first_of(sources, idle1, idle2)
            process = 3 & ~first
            if self.is_order_out and rank(&sources[DELIVERY], 3, 0) <= first:
                process = DELIVERY  # which wins a tie with any other

            is_done = sources[process].due > until
            then = until if is_done else sources[process].due
            elapsed, self.time = then - self.time, then
            self.area1 += self.x1 * elapsed
            self.area2 += self.x2 * elapsed
            sources[MANUFACTURING].due += idle1 * elapsed
            sources[REMANUFACTURING].due += idle2 * elapsed
            if is_done:
                return True
            if alpha:
                self.weight = discount(self.weight, alpha * elapsed)
            if process <= RETURNS:
                self.arrive(process)
            else:
                self.end_stage(process)
            self.events += 1
        return False

    cdef inline int action(self) except -1 nogil:
        """What the rule says now. The window has a layer for each stage, as `all_stages` has."""
        cdef Source *sources = self.sources
        cdef size_t layer = self.is_order_out + sources[DELIVERY].stage
        layer = layer * sources[MANUFACTURING].stages + sources[MANUFACTURING].stage
        layer = layer * sources[REMANUFACTURING].stages + sources[REMANUFACTURING].stage
        cdef size_t row = self.x1 - self.first1, column = self.x2 - self.first2
        if row >= self.size1 or column >= self.size2:
            self.move_window()
            row, column = self.x1 - self.first1, self.x2 - self.first2
        return self.actions[(layer * self.size1 + row) * self.size2 + column]

    cdef inline int arrive(self, int process) except -1 nogil:
        """An order takes what stock there is. A parcel is sorted unit by unit."""
        cdef Source *size = &self.sources[DEMAND_SIZE + process]
        cdef int64_t units = 1, taken = 0
        if self.is_replay:
            units = self.log_quantities[self.log_line] * (1 if process == DEMAND else -1)
            self.log_line += 1
            self.await_log_line()
        else:
            if size.mean:
                units += <int64_t> draw(size)  # the whole part of an exponential is geometric
            self.sources[process].due = self.time + draw(&self.sources[process])
        if process == DEMAND:
            taken = min(units, self.x1)
        else:
            # A disposal leaves the state as it was, so the rest of the parcel goes the same way.
            while taken < units and self.action() & ACCEPT:
                taken += 1
                self.x2 += 1
            self.x2 -= taken  # `book` adds them
        self.book(SUCCESS[process], taken)
        self.book(SUCCESS[process] + 1, units - taken)
        return 0

    cdef inline void end_stage(self, int process) noexcept nogil:
        cdef Source *source = &self.sources[process]
        cdef Source *inspection = &self.sources[INSPECTION]
        if not source.is_ending:
            source.stage += 1
            enter_stage(source, self.time)
        elif process == DELIVERY:
            self.is_order_out, source.stage = False, 0
            self.book(BOUGHT, self.lot)
        else:
            if process == REMANUFACTURING and inspection.mean and draw(inspection) >= 1:
                self.book(FAILED, 1)
            else:
                self.book(SUCCESS[process], 1)
            begin(source, self.time)

    cdef inline void await_log_line(self) noexcept nogil:
        cdef Py_ssize_t line = self.log_line
        self.sources[DEMAND].due = self.sources[RETURNS].due = INFINITY
        if line < self.log_times.shape[0]:
            self.sources[<int> (self.log_quantities[line] < 0)].due = self.log_times[line]

    cdef inline void book(self, int event, int64_t units) noexcept nogil:
        """Applies `units` of `event` to the stocks, the counts, the profit and the record."""
        cdef double *row
        self.x1 += units * STEP1[event]
        self.x2 += units * STEP2[event]
        self.most1, self.most2 = max(self.most1, self.x1), max(self.most2, self.x2)
        self.tally[event] += units
        self.present_value += self.weight * units * self.worth[event]
        if self.rows_free and units:
            row = &self.rows[self.rows_filled, 0]
            row[0], row[1], row[2], row[3], row[4] = self.time, self.x1, self.x2, event, units
            self.rows_filled += 1
            self.rows_free -= 1
