// Removing states from a small, dense Markov chain, by the method of Grassmann, Taksar and Heyman.
//
// A removed state hands its inflow on to the states that it leads to. Its rate of leaving is formed
// as a sum of rates, never as a difference, so no digits cancel however slight the interest is.
#pragma once

#include <vector>

#include "../team.h"

namespace pyrecover::chain {

// The rates among `size` states. Column `size` is each state's rate of leaving them all, and the
// diagonal is ignored. The first `pivots` states are to be removed.
class Front {
  public:
    Front(Index size, Index pivots);

    Index size() const { return size_; }
    Index pivots() const { return pivots_; }
    double* row(Index state) { return cells_.data() + state * stride_; }
    const double* row(Index state) const { return cells_.data() + state * stride_; }

    // Afterwards the other states' rates include the trips through the pivots.
    void remove_pivots(Team& team);

    // Adds the rates among the states that `part` kept. Its i-th such state is `places[i]` here.
    void add_remainder(const Front& part, const Index* places);

  private:
    Index size_, pivots_, stride_;
    std::vector<double> cells_;
};

// What must be kept of a front to find the time spent in its pivots.
class Removed {
  public:
    explicit Removed(const Front& front);

    // Hands the inflow of each pivot on to the later states.
    void pass_on(double* inflow) const;

    // Takes the pivots' inflow and the other states' time, and gives the pivots' time.
    void find_times(double* inflow_then_time) const;

  private:
    Index size_, pivots_;
    // The pivots' rows in full, then the other rows as far as the last pivot.
    std::vector<double> cells_;
};

}  // namespace pyrecover::chain
