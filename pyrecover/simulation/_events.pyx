# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The event loop: one run of the continuous-time system, which can be stopped and resumed.

It states the events again, apart from model/events.py, so that it is a check on the solver.
"""

from cython cimport final
from libc.stdint cimport int64_t, uint8_t

include "_sources.pxi"
include "_tiles.pxi"

# The bits of an action, as in model/decisions.py.
cdef enum:
    ACCEPT = 1
    MANUFACTURE = 2
    REMANUFACTURE = 4
    ORDER = 8
    SCRAP = 16
    CLEAR = 32

# In the order of the streams in streams.py, and of EVENTS in system.py.
cdef enum:
    DEMAND, RETURNS, MANUFACTURING, REMANUFACTURING, DELIVERY
    DEMAND_SIZE, RETURN_SIZE, INSPECTION, SOURCES
cdef enum:
    SOLD, LOST, ACCEPTED, DISPOSED, MANUFACTURED, REMANUFACTURED, FAILED, ORDERED, BOUGHT
    SCRAPPED, CLEARED, EVENTS

# What one unit of each event does to the stocks.
cdef int64_t[EVENTS] STEP1 = [-1, 0, 0, 0, 1, 1, 0, 0, 1, 0, -1]
cdef int64_t[EVENTS] STEP2 = [0, 0, 1, 0, 0, -1, -1, 0, 0, -1, 0]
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
    cdef TileCache rule
    # Own the memory that `sources` point to.
    cdef object streams, generators
    cdef int64_t tally[EVENTS]
    cdef readonly double time, area1, area2, profit, present_value
    cdef readonly int64_t x1, x2, most1, most2, events
    # The units of the order that is out, or 0.
    cdef int64_t on_order
    cdef bint is_paper, is_replay
    # The present `Terms`. `worth` is `money` with the holding costs that an event brings on.
    cdef double money[EVENTS]
    cdef double worth[EVENTS]
    cdef double holding1, holding2, alpha
    cdef int64_t first_table, lot, limit1, limit2
    # What money is worth at time 0: now, and when those terms began, at the time `since`.
    cdef double weight, weight_since, since
    cdef const double[::1] log_times
    cdef const int64_t[::1] log_quantities
    cdef Py_ssize_t log_line
    cdef double[:, ::1] rows
    cdef Py_ssize_t rows_filled, rows_free

    def __init__(self, streams, generators, tiles, terms, start, int delivery_stage, history):
        cdef int i
        self.streams, self.generators = tuple(streams), tuple(generators)
        self.rule, self.is_replay, self.weight_since = TileCache(tiles), history is not None, 1
        self.x1, self.x2 = self.most1, self.most2 = start
        for i in range(SOURCES):
            set_up(&self.sources[i], self.streams[i], self.generators[i])
            if i < DELIVERY:
                start_clock(&self.sources[i], terms.means[i])
        self.is_paper = not self.is_replay
        self.change(terms)
        if delivery_stage:
            self.send_order()
            for i in range(delivery_stage - 1):
                self.end_stage(DELIVERY)
        if self.is_replay:
            self.log_times, self.log_quantities = history.times, history.quantities
            self.await_log_line()

    def change(self, terms):
        cdef int i
        cdef bint is_running
        self.time = terms.start
        self.weight_since, self.since = self.weight_now(), self.time
        self.present_value -= self.weight_since * self.held_for_ever(self.x1, self.x2)
        self.money, (self.holding1, self.holding2) = terms.money, terms.holding
        self.alpha, self.first_table, self.lot = terms.alpha, terms.first_table, terms.lot
        self.limit1, self.limit2 = terms.limits
        self.is_paper &= terms.is_paper
        for i in range(SOURCES):
            is_running = i < DELIVERY or (i == DELIVERY and self.on_order)
            set_mean(&self.sources[i], terms.means[i], self.time, is_running)
        # A unit that enters a stock pays for being held there for ever, and is refunded the same
        # when it leaves. What remains is the discounted cost of the time between, so the loops
        # need to discount only events. At a change of terms, all stock leaves and enters again.
        self.present_value += self.weight_since * self.held_for_ever(self.x1, self.x2)
        for i in range(EVENTS):
            self.worth[i] = self.money[i] + self.held_for_ever(STEP1[i], STEP2[i])

    def sell_off(self):
        self.profit += self.x1 * self.money[CLEARED] + self.x2 * self.money[SCRAPPED]
        self.weight = self.weight_now()
        self.book(SCRAPPED, self.x2)
        self.book(CLEARED, self.x1)

    @property
    def counts(self):
        return tuple(self.tally)

    def advance(self, double until, bint discounts, int64_t most_events):
        cdef int64_t[EVENTS] before = self.tally
        cdef double area1 = self.area1, area2 = self.area2, earned = 0
        cdef double alpha = self.alpha if discounts else 0
        cdef int is_done, i
        self.weight = self.weight_now() if alpha else 0
        with nogil:
            if self.is_paper:
                is_done = self.run_paper(until, alpha, most_events)
            else:
                is_done = self.run_plant(until, alpha, most_events)

        for i in range(EVENTS):
            earned += self.money[i] * (self.tally[i] - before[i])
        earned += self.holding1 * (self.area1 - area1) + self.holding2 * (self.area2 - area2)
        self.profit += earned
        if discounts and not alpha:
            self.present_value += self.weight_since * earned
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

    cdef inline double weight_now(self) noexcept:
        return self.weight_since * exp(-self.alpha * (self.time - self.since))

    cdef inline double held_for_ever(self, int64_t x1, int64_t x2) noexcept:
        return (self.holding1 * x1 + self.holding2 * x2) / self.alpha if self.alpha else 0

    cdef int run_paper(self, double until, double alpha, int64_t most_events) except -1 nogil:
        """The paper's model alone. It gives what `run_plant` gives, in less time."""
        cdef int64_t x1 = self.x1, x2 = self.x2, most1 = self.most1, most2 = self.most2
        cdef int64_t first1 = 0, first2 = 0, events = 0
        cdef size_t size1 = 0, size2 = 0
        cdef const uint8_t *actions = NULL
        cdef Tile *tile
        cdef double now = self.time, area1 = 0, area2 = 0, present_value = 0
        cdef double weight = self.weight
        cdef Source *sources = self.sources
        cdef double then, elapsed
        cdef int action, idle1, idle2, process, failed, event
        cdef bint is_done = False

        # The next event is a matter of chance, so a branch on it would often be mispredicted.
        # Tables and arithmetic stand in for branches here.
        while events < most_events:
            if <size_t> (x1 - first1) >= size1 or <size_t> (x2 - first2) >= size2:
                tile = self.rule.find(self.first_table, x1, x2)
                if tile.gives_up_stock:
                    self.is_paper = False
                    break
                first1, first2, size1, size2 = tile.first1, tile.first2, tile.size1, tile.size2
                actions = tile.actions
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
        """Every feature, with random arrivals or with those of a log."""
        cdef Source *sources = self.sources
        cdef int64_t last_event = self.events + most_events
        cdef double then, elapsed
        cdef int action, idle1, idle2, process
        cdef uint64_t first
        cdef bint is_done, must_wait

        while self.events < last_event:
            action = self.action()
            if action >= ORDER and self.act_at_once(action):
                self.events += 1
                continue

            # Past its first stage, a unit is finished whatever the rule says.
            idle1 = (action & MANUFACTURE == 0) & (sources[MANUFACTURING].stage == 0)
            idle2 = (action & REMANUFACTURE == 0) & (sources[REMANUFACTURING].stage == 0)
            idle2 |= self.x2 == 0
            if self.x1 >= self.limit1:  # a full shelf holds up the last stage
                idle1 |= sources[MANUFACTURING].is_ending
                idle2 |= sources[REMANUFACTURING].is_ending
            first = first_of(sources, idle1, idle2)
            process = 3 & ~first
            must_wait = self.x1 + self.on_order > self.limit1 and sources[DELIVERY].is_ending
            if self.on_order and rank(&sources[DELIVERY], 3, must_wait) <= first:
                process = DELIVERY  # which wins a tie with any other

            is_done = sources[process].due > until
            then = until if is_done else sources[process].due
            elapsed, self.time = then - self.time, then
            self.area1 += self.x1 * elapsed
            self.area2 += self.x2 * elapsed
            sources[MANUFACTURING].due += idle1 * elapsed
            sources[REMANUFACTURING].due += idle2 * elapsed
            if must_wait:
                self.hold_delivery(elapsed)
            if alpha:
                self.weight = discount(self.weight, alpha * elapsed)
            if is_done:
                return True
            if process <= RETURNS:
                self.arrive(process)
            else:
                self.end_stage(process)
            self.events += 1
        return False

    cdef inline int action(self) except -1 nogil:
        """What the rule says now. It has a table for each stage, in the order of `all_stages`."""
        cdef Source *sources = self.sources
        cdef int64_t stage = (self.on_order > 0) + sources[DELIVERY].stage
        stage = stage * sources[MANUFACTURING].stages + sources[MANUFACTURING].stage
        stage = stage * sources[REMANUFACTURING].stages + sources[REMANUFACTURING].stage
        cdef Tile *tile = self.rule.find(self.first_table + stage, self.x1, self.x2)
        return tile.actions[(self.x1 - tile.first1) * tile.size2 + (self.x2 - tile.first2)]

    cdef inline int act_at_once(self, int action) except -1 nogil:
        """Scraps, or else clears, or else orders. Returns whether it did any of them."""
        cdef int64_t under_way = self.sources[REMANUFACTURING].stage > 0
        if action & SCRAP and self.x2 > under_way:
            self.give_up(SCRAPPED, &self.x2, under_way, SCRAP, SCRAP)
        elif action & CLEAR and self.x1:
            self.give_up(CLEARED, &self.x1, 0, CLEAR | SCRAP * (self.x2 > under_way), CLEAR)
        elif action & ORDER and self.lot and not self.on_order:
            self.send_order()
            self.book(ORDERED, 1)
        else:
            return False
        return True

    cdef int give_up(
        self, int event, int64_t *stock, int64_t least, int bits, int wanted
    ) except -1 nogil:
        """Lowers `stock` unit by unit while these `bits` of the action are as `wanted`."""
        cdef int64_t units = 0
        while stock[0] > least and self.action() & bits == wanted:
            stock[0] -= 1
            units += 1
        stock[0] += units  # `book` takes them
        self.book(event, units)
        return 0

    cdef inline void send_order(self) noexcept nogil:
        self.on_order = self.lot
        begin(&self.sources[DELIVERY], self.time)

    cdef inline void hold_delivery(self, double elapsed) noexcept nogil:
        """While a lot does not fit, the model's clock stops. Any other lead time runs out."""
        cdef Source *source = &self.sources[DELIVERY]
        if source.kind == EXPONENTIAL or source.kind == ERLANG:
            source.due += elapsed
        else:
            source.due = max(source.due, self.time)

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
            while taken < units and self.x2 < self.limit2 and self.action() & ACCEPT:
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
            self.book(BOUGHT, self.on_order)
            self.on_order = source.stage = 0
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
