// The endless run of equal columns past the last x1, folded onto that column (cyclic reduction).
//
// A stretch is a run of columns of which only the two ends are left. Joining two equal stretches
// and removing the column between them gives one of twice the length, so j steps cover 2^j columns.
#pragma once

#include "front.h"

namespace pyrecover::chain {

class Tail {
  public:
    // `column` has the rates within one column. `neighbours` has those between two adjacent
    // columns, with the left one's states first.
    Tail(const Front& column, Front neighbours, Team& team);

    // The rates of trips from the last column into the tail: back to that column, or to a restart.
    const Front& trips() const { return trips_; }

    struct Totals {
        std::vector<double> time;
        // The same, with each column weighted by its distance from the last one.
        std::vector<double> moment;
    };
    // By state of a column, the time in the whole tail, given that in the last column.
    Totals totals(const std::vector<double>& last_column) const;

  private:
    // The time in the column between two stretches, from the time at their outer ends.
    std::vector<double> between(const Removed& join, const std::vector<double>& left,
                                const std::vector<double>& right) const;

    Index height_;
    std::vector<Removed> joins_;
    Front trips_;
};

}  // namespace pyrecover::chain
