#pragma once

#include <memory>

#include "sparse/local_map.h"
#include "tracking/matches.h"
#include "tracking/sight.h"

namespace plumbline {

// Finds what moves with the camera: a near part of the image that reaches its border, and keeps its pixels and its
// depth while the rest moves. A passer-by before a camera at rest is the reverse, since there the near part moves.
class OwnBody {
 public:
  // Keeps a reference to the setup.
  explicit OwnBody(const Setup& setup) : setup_(setup), mask_(setup.mask), lasting_mask_(setup.mask) {}

  // Returns whether more is hidden than before.
  bool look(const Sight& sight);

  // A stereo rig has depths only where it has matches.
  void note_depths(const MatchList<Points>& matches);

  // With the rig's own mask. The first hides what is suspected too. Null if nothing is hidden.
  [[nodiscard]] const std::shared_ptr<const ViewMask>& mask() const { return mask_; }
  [[nodiscard]] const std::shared_ptr<const ViewMask>& lasting_mask() const { return lasting_mask_; }

  // In raw pixels, all that has ever been found beyond doubt.
  [[nodiscard]] const Eigen::AlignedBox2i& extent() const { return extent_; }
  [[nodiscard]] double hidden_share() const { return hidden_share_; }

 private:
  struct Cell {
    float depth_m = 0;  // When the reference was taken.
    float depth_now_m = 0;
    int credit = 0;  // Motions of the camera that it has ridden out as part of the body.
    bool has_changed = false;
    bool is_corner = false;
    bool is_body = false;
  };

  void compare(const Sight& sight, const GrayImage& image);
  [[nodiscard]] std::optional<float> depth_of_what_moved() const;
  [[nodiscard]] bool is_plausible(float near_m) const;
  void find_bodies(float near_m);
  void settle(const GrayImage& image);
  bool renew(int min_credit, GrayImage& hidden, std::shared_ptr<const ViewMask>& mask) const;

  const Setup& setup_;
  int frames_ = 0;
  int cell_px_ = 0;  // In raw pixels.
  GrayImage reference_;
  Image<Cell> cells_;
  GrayImage suspected_;  // By cell.
  GrayImage found_;
  std::shared_ptr<const ViewMask> mask_;
  std::shared_ptr<const ViewMask> lasting_mask_;
  Eigen::AlignedBox2i extent_;
  double hidden_share_ = 0;
};

// Takes what a mask hides out of the keyframes from `first` to `last`, which were made without it. Returns the
// landmarks that have gone.
PerKind<LandmarkIds> erase_body(const Setup& setup, const ViewMask& mask, KeyframeId first, KeyframeId last,
                                LocalMap& local_map);

}  // namespace plumbline
