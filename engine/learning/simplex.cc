#include "engine/learning/simplex.h"

#include <algorithm>
#include <cmath>

namespace mvdb {

bool MinimiseBySimplex(const std::function<double(std::span<const double>)>& loss,
                       std::vector<double>& point, SimplexLimits limits) {
  using Corner = std::pair<double, std::vector<double>>;
  std::size_t evaluations = 0;
  const auto along = [&](std::vector<double> from, const std::vector<double>& to, double share) {
    for (std::size_t i = 0; i < from.size(); ++i) from[i] += share * (to[i] - from[i]);
    ++evaluations;
    const double own = loss(from);
    return Corner{own, std::move(from)};
  };
  std::vector<Corner> corners{along(point, point, 0)};
  for (std::size_t i = 0; i < point.size(); ++i) {
    std::vector<double> moved = point;
    moved[i] += limits.first_step;
    corners.push_back(along(moved, moved, 0));
  }
  while (true) {
    std::ranges::sort(corners);
    point = corners[0].second;
    std::vector<double> centre(point.size());
    double size = 0;
    for (std::size_t corner = 0; corner < point.size(); ++corner) {
      for (std::size_t i = 0; i < point.size(); ++i) {
        centre[i] += corners[corner].second[i] / static_cast<double>(point.size());
        size = std::max(size, std::abs(corners[corner + 1].second[i] - point[i]));
      }
    }
    if (size <= limits.last_step || evaluations >= limits.evaluations)
      return size <= limits.last_step;
    Corner& worst = corners.back();
    Corner next = along(centre, worst.second, -1);
    if (next.first < corners[0].first) next = std::min(next, along(centre, worst.second, -2));
    if (next.first < corners[point.size() - 1].first) {
      worst = std::move(next);
    } else if (Corner nearer = along(centre, std::min(next, worst).second, 0.5);
               nearer.first < std::min(next.first, worst.first)) {
      worst = std::move(nearer);
    } else {
      for (Corner& corner : std::span(corners).subspan(1))
        corner = along(point, corner.second, 0.5);
    }
  }
}

}  // namespace mvdb
