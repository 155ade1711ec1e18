#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "dense/dense_map.h"
#include "dense/floor.h"

namespace plumbline {

using LabelMerges = decltype(MapChanges::merged_labels);

// A dense map that one thread fuses into while others read it through DenseViews.
class SharedMap : public std::enable_shared_from_this<SharedMap> {
 public:
  // Null for DenseMethod::none.
  static std::shared_ptr<SharedMap> make(const Rig& rig, const Options& options);
  // Throws for null.
  static DenseView view_of(const std::shared_ptr<SharedMap>& map);

  explicit SharedMap(std::unique_ptr<DenseMap> map) : map_(std::move(map)) {}

  // These take the lock themselves.

  // False once the map is full, and it then stays as it is. Otherwise `then` runs before any reader sees the change.
  bool integrate(const RgbdImage& image, const SE3& world_from_camera, const std::function<void()>& then);
  void reset();
  // Shows another map from now on, and leaves that one with this one's content.
  void swap(SharedMap& other);
  // Does ahead of time what readers would have to wait for, if there are any.
  void refresh() const;
  [[nodiscard]] Cloud cloud() const;
  // Says why the map is full, if it is.
  [[nodiscard]] std::optional<std::string> warning() const;

  // That, and depth which lies beyond the map's range.
  [[nodiscard]] std::vector<std::string> warnings() const;

  [[nodiscard]] bool has_views() const { return weak_from_this().use_count() > 1; }

  // The rest need this.
  [[nodiscard]] std::unique_lock<std::mutex> lock() const;

  DenseMap& map() { return *map_; }
  [[nodiscard]] const CameraBearing& cameras() const { return cameras_; }
  LabelMerges& merged_labels() { return merged_labels_; }
  // Rises whenever the map starts again.
  [[nodiscard]] std::uint64_t epoch() const { return epoch_; }
  [[nodiscard]] std::uint64_t revision() const { return epoch_ + integrations_; }

 private:
  mutable std::mutex mutex_;
  mutable std::mutex turnstile_;
  std::unique_ptr<DenseMap> map_;
  CameraBearing cameras_;
  LabelMerges merged_labels_;
  int views_fused_ = 0;
  struct {
    std::size_t all = 0;
    std::size_t in_range = 0;
  } sampled_depths_;
  std::optional<std::string> warning_;
  std::uint64_t epoch_ = 1;
  std::uint64_t integrations_ = 0;
};

}  // namespace plumbline
