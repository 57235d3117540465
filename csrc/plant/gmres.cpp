#include "gmres.h"

#include "../direct/dot.h"
#include "../vector/kernels.h"

namespace pyrecover::plant {
namespace {

// Each direction takes a vector of memory. The caller corrects its answer again if these run out.
constexpr std::size_t kMostDirections = 80;

// to = keep · to + factor · from
void blend(Vector& to, double keep, double factor, const Vector& from) {
    kernels().blend(to.data(), to.size(), keep, to.data(), factor, from.data(), 0);
}

struct Rotation {
    double cosine, sine;
    void apply(double& upper, double& lower) const {
        const double rotated = cosine * upper + sine * lower;
        lower = cosine * lower - sine * upper;
        upper = rotated;
    }
};

}  // namespace

double norm(const Vector& vector) {
    return std::sqrt(dot(vector.data(), vector.data(), vector.size()));
}

double gmres(const std::function<void(Vector&)>& couple, Vector& b, double enough, Team& team) {
    Vector next = b;
    double length = norm(next);
    std::vector<Vector> directions, triangle;
    std::vector<Rotation> rotations;
    Vector wanted{length};
    while (std::abs(wanted.back()) > enough && directions.size() < kMostDirections) {
        team.poll();
        blend(next, 1 / length, 0, next);
        directions.push_back(next);
        couple(next);

        // The new column of I − C, from that of C.
        Vector column;
        for (const Vector& direction : directions) {
            column.push_back(-dot(direction.data(), next.data(), next.size()));
            blend(next, 1, column.back(), direction);
        }
        column.back() += 1;
        length = norm(next);
        for (std::size_t i = 0; i < rotations.size(); ++i) {
            rotations[i].apply(column[i], column[i + 1]);
        }
        const double diagonal = std::sqrt(column.back() * column.back() + length * length);
        if (!(diagonal > 0)) break;  // singular: keep what there is
        rotations.push_back({column.back() / diagonal, -length / diagonal});
        column.back() = diagonal;
        triangle.push_back(std::move(column));
        wanted.push_back(0);
        rotations.back().apply(wanted[triangle.size() - 1], wanted.back());
    }

    b.assign(b.size(), 0);
    for (std::size_t j = triangle.size(); j-- > 0;) {
        const double weight = wanted[j] / triangle[j][j];
        for (std::size_t i = 0; i < j; ++i) wanted[i] -= triangle[j][i] * weight;
        blend(b, 1, weight, directions[j]);
    }
    return std::abs(wanted.back());
}

}  // namespace pyrecover::plant
