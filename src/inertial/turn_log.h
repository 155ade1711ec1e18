#pragma once

#include <deque>
#include <optional>

#include "inertial/imu_model.h"

namespace plumbline {

// How the rig has turned in the last seconds: by the gyroscope, and by the camera alone.
class TurnLog {
 public:
  static constexpr double max_shift_s = 0.3;
  static constexpr int max_spans = 30;

  using Rates = Eigen::Matrix3Xd;  // One angular velocity for each span of about a tenth of a second.

  // Takes the steps from each frame to the next, and the camera's motion meanwhile if that is beyond doubt. Returns
  // whether another span has become usable, which it does when the gyroscope has gone on by the largest shift.
  bool add(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now);

  [[nodiscard]] int spans() const { return usable_; }

  // Of the newest usable spans. The gyroscope's are taken so much later.
  [[nodiscard]] Rates camera(int count) const;
  [[nodiscard]] Rates gyroscope(int count, double shift_s = 0) const;

 private:
  // The sum of the gyroscope's readings up to a time. Short turns add up nearly as vectors do.
  struct Total {
    double time_s;
    Vector3 turn;
  };
  struct Span {
    double start_s;
    double end_s;
    Vector3 turn;
  };

  std::deque<Total> totals_{{0, Vector3::Zero()}};
  std::deque<Span> spans_;
  Span open_span_{0, 0, Vector3::Zero()};
  int usable_ = 0;
};

inline TurnLog::Rates centred(const TurnLog::Rates& rates) { return rates.colwise() - rates.rowwise().mean(); }

inline double spread_of(const TurnLog::Rates& rates) {
  return std::sqrt(centred(rates).squaredNorm() / static_cast<double>(rates.cols()));
}

}  // namespace plumbline
