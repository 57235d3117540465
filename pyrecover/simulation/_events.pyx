# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# distutils: language = c++
"""The event loop: one run of the continuous-time system, which can be paused and resumed.

Each process has a clock that holds the time of its next event. The loop asks the policy what to
do, moves to the earliest clock, and applies that event. It states the events again, apart from
model/events.py, so that it is an independent check on the solver. _events.pyi describes its use.
"""

from cython cimport final
from libc.math cimport nextafter
from libc.stdint cimport int64_t, uint8_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

import numpy as np

from pyrecover.errors import TooLargeError

include "_sources.pxi"
include "_policy.pxi"

# In the order of the streams in streams.py, and of EVENTS in terms.py.
cdef enum:
    DEMAND, RETURNS, MANUFACTURING, REMANUFACTURING, DELIVERY
    DEMAND_SIZE, RETURN_SIZE, INSPECTION, SOURCES
cdef enum:
    SOLD, LOST, ACCEPTED, DISPOSED, MANUFACTURED, REMANUFACTURED, FAILED, ORDERED, BOUGHT
    SCRAPPED, CLEARED, EVENTS
cdef enum:
    MOST_OPEN_ORDERS = 10_000_000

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


# The rates and prices of one span of time. terms.py describes the fields.
ctypedef struct Terms:
    double start, alpha, holding1, holding2, failure
    double money[EVENTS]
    double means[SOURCES]
    int64_t limit1, limit2
    int rule


@final
cdef class Timeline:
    cdef public vector[Terms] terms
    cdef public vector[Rule] rules
    cdef public double end
    cdef public bint is_paper, has_fixed_lead_time

    def vary_demand(self, double horizon, const double[:] factors):
        cdef Terms steady = self.terms[0]
        cdef size_t span, count = factors.shape[0]
        self.terms.assign(count, steady)
        for span in range(count):
            self.terms[span].start = span * horizon / count
            self.terms[span].means[<int>DEMAND] /= factors[span]


@final
cdef class Run:
    cdef Source sources[SOURCES]
    cdef Timeline timeline
    cdef TileCache tiles
    # Own the memory that `sources` point to.
    cdef object streams, generators
    # The present span, and its terms and policy.
    cdef size_t span
    cdef Terms terms
    cdef Rule rule
    cdef int64_t tally[EVENTS]
    cdef double area1, area2, profit, present_value
    cdef readonly double time
    cdef readonly int64_t x1, x2, most1, most2, events
    # The open orders as (minus the due time, units), so that the earliest is on top.
    cdef priority_queue[pair[double, int64_t]] orders
    # The units of all open orders, and those of them that the policy counts as stock.
    cdef int64_t on_order, counted
    cdef bint is_paper, is_replay, is_recording, has_fixed_lead_time
    # What money is worth at time 0, and the time after which that counts as nothing.
    cdef double weight, discount_until
    # By event, its money and the change in the cost of holding the stocks for ever.
    cdef double worth[EVENTS]
    cdef const double[::1] log_times
    cdef const int64_t[::1] log_quantities
    cdef Py_ssize_t log_line
    cdef vector[double] rows
    cdef binomial_t binomial

    def __init__(self, system, generators, double discount_until, bint is_recording):
        cdef int i
        self.timeline, self.tiles = system.timeline, TileCache(system.tiles)
        self.streams, self.generators = tuple(system.streams), tuple(generators)
        self.weight, self.discount_until, self.is_recording = 1, discount_until, is_recording
        self.is_replay = system.history is not None
        self.is_paper = self.timeline.is_paper and not is_recording
        self.has_fixed_lead_time = self.timeline.has_fixed_lead_time
        self.x1, self.x2 = self.most1, self.most2 = system.start
        for i in range(SOURCES):
            set_up(&self.sources[i], self.streams[i], self.generators[i])
            if i < DELIVERY:
                start_clock(&self.sources[i], self.timeline.terms[0].means[i])
        self.enter_span(0)
        for due, units in system.on_order:
            self.await_order(due, units)
        if system.delivery_stage:
            self.send_order()
            for i in range(system.delivery_stage - 1):
                self.end_stage(DELIVERY)
        if self.is_replay:
            self.log_times, self.log_quantities = system.history.times, system.history.quantities
            self.await_log_line()

    def totals(self):
        return (
            *list(self.tally), self.area1, self.area2, self.profit, self.present_value,
            self.x1, self.x2, self.on_order, self.weight,
        )

    def path(self):
        return np.array(self.rows).reshape(-1, 5)

    def advance(self, double until, int64_t most_events):
        cdef int64_t last_event = self.events + most_events
        cdef double change, stop
        until = min(until, self.timeline.end)
        while self.events < last_event:
            change = INFINITY
            if self.span + 1 < self.timeline.terms.size():
                change = self.timeline.terms[self.span + 1].start
            # Stop just short of a change, since what happens at that time meets the new policy.
            stop = max(nextafter(change, 0), self.time) if change < until else until
            if self.time < self.discount_until < stop:
                self.run_leg(self.discount_until, last_event - self.events)
            elif self.run_leg(stop, last_event - self.events):
                if change >= until:
                    return True
                self.time = change
                self.enter_span(self.span + 1)
        return False

    cdef void enter_span(self, size_t span) noexcept:
        cdef int i
        cdef bint is_running
        self.span, self.terms = span, self.timeline.terms[span]
        self.rule = self.timeline.rules[self.terms.rule]
        self.is_paper &= not self.rule.gives_up_stock
        for i in range(SOURCES):
            is_running = i < DELIVERY or (i == DELIVERY and self.on_order > self.counted)
            set_mean(&self.sources[i], self.terms.means[i], self.time, is_running)
        for i in range(EVENTS):
            self.worth[i] = self.terms.money[i] + self.held_for_ever(STEP1[i], STEP2[i])

    cdef inline double held_for_ever(self, int64_t x1, int64_t x2) noexcept:
        cdef Terms *terms = &self.terms
        return (terms.holding1 * x1 + terms.holding2 * x2) / terms.alpha if terms.alpha else 0

    cdef int run_leg(self, double until, int64_t most_events) except -1:
        """Runs within one span, and adds up the money. Returns whether `until` was reached."""
        cdef int64_t[EVENTS] before = self.tally
        cdef double area1 = self.area1, area2 = self.area2, earned = 0
        cdef int is_done, i
        if self.time >= self.discount_until:
            self.weight = 0
        cdef double alpha = self.terms.alpha if self.weight else 0
        cdef double present_value = self.present_value

        # A unit that enters a stock pays for being held there for ever, and is refunded the same
        # when it leaves. What remains is the discounted cost of the time between, so the loops
        # need to discount only events. All stock enters as a leg begins, and leaves as it ends.
        self.present_value += self.weight * self.held_for_ever(self.x1, self.x2)
        with nogil:
            if self.is_paper:
                is_done = self.run_paper(until, alpha, most_events)
            else:
                is_done = self.run_plant(until, alpha, most_events)
        if is_done and until == self.timeline.end:
            self.book(SCRAPPED, self.x2)
            self.book(CLEARED, self.x1)
        self.present_value -= self.weight * self.held_for_ever(self.x1, self.x2)

        for i in range(EVENTS):
            earned += self.terms.money[i] * (self.tally[i] - before[i])
        earned += self.terms.holding1 * (self.area1 - area1)
        earned += self.terms.holding2 * (self.area2 - area2)
        self.profit += earned
        if not alpha:
            self.present_value = present_value + self.weight * earned
        return is_done

    cdef int run_paper(self, double until, double alpha, int64_t most_events) except -1 nogil:
        """The paper's model alone. It gives what `run_plant` gives, in less time."""
        cdef int64_t x1 = self.x1, x2 = self.x2, most1 = self.most1, most2 = self.most2
        cdef int64_t events = 0
        cdef Rule rule = self.rule
        cdef double now = self.time, area1 = 0, area2 = 0, present_value = 0
        cdef double weight = self.weight
        cdef Source *sources = self.sources
        cdef double then, elapsed
        cdef int action, idle1, idle2, process, failed, event
        cdef bint is_done = False

        # The next event is a matter of chance, so a branch on it would often be mispredicted.
        # Tables and arithmetic stand in for branches here.
        while events < most_events:
            if rule.has_limits:
                action = lines_and_returns(&rule, x1, x2, 0)
            else:
                action = action_by_table(&rule, 0, x1, x2)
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
            if alpha:
                weight = discount(weight, alpha * elapsed)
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
            present_value += weight * self.worth[event]

        self.x1, self.x2, self.most1, self.most2, self.time = x1, x2, most1, most2, now
        self.area1 += area1
        self.area2 += area2
        self.present_value += present_value
        self.weight = weight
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

            # Past its first stage, a unit is finished whatever the policy says.
            idle1 = (action & MANUFACTURE == 0) & (sources[MANUFACTURING].stage == 0)
            idle2 = (action & REMANUFACTURE == 0) & (sources[REMANUFACTURING].stage == 0)
            idle2 |= self.x2 == 0
            if self.x1 >= self.terms.limit1:  # A full shelf holds up the last stage.
                idle1 |= sources[MANUFACTURING].is_ending
                idle2 |= sources[REMANUFACTURING].is_ending
            first = first_of(sources, idle1, idle2)
            process = 3 & ~first
            must_wait = False
            if self.on_order:
                must_wait = self.x1 + self.orders.top().second > self.terms.limit1
                must_wait &= sources[DELIVERY].is_ending
                if rank(&sources[DELIVERY], 3, must_wait) <= first:
                    process = DELIVERY  # It wins a tie with any other.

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
        """What the policy says now. A table has a layer for each stage, as in `all_stages`."""
        if self.rule.has_limits:
            return action_by_limits(&self.rule, self.x1, self.x2, self.counted)
        cdef Source *sources = self.sources
        cdef int64_t stage = (self.on_order > self.counted) + sources[DELIVERY].stage
        stage = stage * sources[MANUFACTURING].stages + sources[MANUFACTURING].stage
        stage = stage * sources[REMANUFACTURING].stages + sources[REMANUFACTURING].stage
        cdef int action = self.look_up(stage, self.x1)
        if self.counted:
            action = action & ~ORDER | self.look_up(stage, self.x1 + self.counted) & ORDER
        return action

    cdef inline int look_up(self, int64_t stage, int64_t x1) except -1 nogil:
        if self.rule.actions:
            return action_by_table(&self.rule, stage, x1, self.x2)
        return self.tiles.action(self.rule.first_table + stage, x1, self.x2)

    cdef inline int act_at_once(self, int action) except -1 nogil:
        """Scraps, or else clears, or else orders. Returns whether it did any of them."""
        cdef int64_t under_way = self.sources[REMANUFACTURING].stage > 0
        if action & SCRAP and self.x2 > under_way:
            self.give_up(SCRAPPED, &self.x2, under_way, SCRAP, SCRAP)
        elif action & CLEAR and self.x1:
            self.give_up(CLEARED, &self.x1, 0, CLEAR | SCRAP * (self.x2 > under_way), CLEAR)
        elif action & ORDER and self.rule.multiple and self.on_order == self.counted:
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
        stock[0] += units  # `book` takes them away.
        self.book(event, units)
        return 0

    cdef int send_order(self) except -1 nogil:
        cdef Rule *rule = &self.rule
        cdef int64_t units
        if not self.has_fixed_lead_time:
            begin(&self.sources[DELIVERY], self.time)
            return self.await_order(0, rule.multiple)
        if rule.has_limits:
            units = reorder_point(rule, self.x2)
        else:
            units = self.tiles.reorder_point(self.terms.rule, self.x2)
        units = max(units + rule.margin - self.x1 - self.on_order, rule.minimum)
        units = min(units + rule.multiple - 1, self.terms.limit1) // rule.multiple * rule.multiple
        return self.await_order(self.time + draw(&self.sources[DELIVERY]), units)

    cdef int await_order(self, double due, int64_t units) except -1 nogil:
        if self.orders.size() == MOST_OPEN_ORDERS:
            raise TooLargeError(f"The policy has {MOST_OPEN_ORDERS:,} orders open at once.")
        self.orders.push(pair[double, int64_t](-due, units))
        self.on_order += units
        self.set_delivery_clock()
        return 0

    cdef inline void set_delivery_clock(self) noexcept nogil:
        """With a fixed lead time, the next delivery is that of the earliest open order."""
        if self.has_fixed_lead_time:
            self.counted, self.sources[DELIVERY].is_ending = self.on_order, True
            if self.on_order:
                self.sources[DELIVERY].due = max(-self.orders.top().first, self.time)

    cdef inline void hold_delivery(self, double elapsed) noexcept nogil:
        """While an order does not fit, a lead time in stages stops. Any other one runs out."""
        cdef Source *source = &self.sources[DELIVERY]
        if not self.has_fixed_lead_time and (source.kind == EXPONENTIAL or source.kind == ERLANG):
            source.due += elapsed
        else:
            source.due = max(source.due, self.time)

    cdef inline int arrive(self, int process) except -1 nogil:
        """A customer takes what stock there is. A parcel of returns is sorted unit by unit."""
        cdef Source *size = &self.sources[DEMAND_SIZE + process]
        cdef int64_t units = self.sources[process].pack, taken
        if self.is_replay:
            units = self.log_quantities[self.log_line] * (1 if process == DEMAND else -1)
            self.log_line += 1
            self.await_log_line()
        else:
            if size.mean:
                units += <int64_t> draw(size)  # The whole part of an exponential is geometric.
            self.sources[process].due = self.time + draw(&self.sources[process])
        taken = min(units, self.x1) if process == DEMAND else self.returns_kept(units)
        self.book(SUCCESS[process], taken)
        self.book(SUCCESS[process] + 1, units - taken)
        return 0

    cdef inline int64_t returns_kept(self, int64_t units) except -1 nogil:
        cdef int64_t kept = 0
        units = min(units, self.terms.limit2 - self.x2)
        if self.rule.has_limits:
            return min(units, room_for_returns(&self.rule, self.x1 + self.counted, self.x2))
        # A disposal leaves the state as it was, so the rest of the parcel goes the same way.
        while kept < units and self.action() & ACCEPT:
            kept += 1
            self.x2 += 1
        self.x2 -= kept  # `book` adds them.
        return kept

    cdef inline void end_stage(self, int process) noexcept nogil:
        cdef Source *source = &self.sources[process]
        cdef int64_t units = min(source.pack, self.terms.limit1 - self.x1), failed = 0
        if not source.is_ending:
            source.stage += 1
            enter_stage(source, self.time)
        elif process == DELIVERY:
            units = self.orders.top().second
            self.orders.pop()
            self.on_order -= units
            source.stage = 0
            self.set_delivery_clock()
            self.book(BOUGHT, units)
        else:
            if process == REMANUFACTURING:
                units = min(units, self.x2)
                if self.terms.failure:
                    failed = self.failures_among(units)
                    self.book(FAILED, failed)
            self.book(SUCCESS[process], units - failed)
            begin(source, self.time)

    cdef inline int64_t failures_among(self, int64_t units) noexcept nogil:
        cdef Source *inspection = &self.sources[INSPECTION]
        if units == 1 or self.terms.failure == 1:
            return units * (draw(inspection) >= 1)
        return random_binomial(inspection.random, self.terms.failure, units, &self.binomial)

    cdef inline void await_log_line(self) noexcept nogil:
        cdef Py_ssize_t line = self.log_line
        self.sources[DEMAND].due = self.sources[RETURNS].due = INFINITY
        if line < self.log_times.shape[0]:
            self.sources[<int> (self.log_quantities[line] < 0)].due = self.log_times[line]

    cdef inline void book(self, int event, int64_t units) noexcept nogil:
        """Applies `units` of `event` to the stocks, the counts, the profit and the record."""
        self.x1 += units * STEP1[event]
        self.x2 += units * STEP2[event]
        self.most1, self.most2 = max(self.most1, self.x1), max(self.most2, self.x2)
        self.tally[event] += units
        self.present_value += self.weight * units * self.worth[event]
        if self.is_recording and units:
            self.record(event, units)

    cdef void record(self, int event, int64_t units) noexcept nogil:
        cdef double[5] row = [self.time, self.x1, self.x2, event, units]
        self.rows.insert(self.rows.end(), &row[0], &row[5])
