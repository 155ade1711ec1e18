#pragma once

#include <deque>
#include <optional>

#include "loops/place_index.h"
#include "mapping/adjustment.h"
#include "mapping/mapper.h"
#include "plumbline/slam.h"
#include "system/volumetric_stage.h"
#include "tracking/tracker.h"

namespace plumbline {

// All that happens on the mapping thread, which alone touches the atlas.
class BackEnd {
 public:
  // Keeps a reference to the setup.
  BackEnd(const Setup& setup, const Rig& rig, const MapFiles& files);

  // Takes each tracked frame, in order, and returns the pose that now stands for it. Only a keyframe needs its images.
  AnchoredPose insert(TrackedFrame frame, PendingImages images = {}, Pace pace = Pace::thorough);

  // Keeps a frame for another try at the end, when the map may have grown to where it was taken.
  void insert_lost(std::int64_t time_ns, Features features);

  [[nodiscard]] Bearings bearings_at(const AnchoredPose& pose) const;
  [[nodiscard]] std::optional<Bearings> recognise(const Features& features) const;

  void finish();
  void save(const std::filesystem::path& file);

  // Fills in all but what tracking and the dense map count.
  void report(Statistics& statistics) const;

  [[nodiscard]] const Atlas& atlas() const { return atlas_; }
  VolumetricStage& volumetric() { return *volumetric_; }

 private:
  struct LostFrame {
    std::int64_t time_ns;
    Features features;
  };

  void look_for_loop(KeyframeId id);
  void start_full_adjustment(MapId map);
  void adopt_full_adjustment();
  void checkpoint_if_due(std::int64_t time_ns);
  void checkpoint();

  const Setup& setup_;
  bool localize_only_;
  Atlas atlas_;
  Mapper mapper_;
  PlaceIndex places_;
  std::deque<LostFrame> lost_frames_;
  std::optional<std::int64_t> checkpoint_time_ns_;
  int keyframes_ = 0;
  int loops_ = 0;
  Durations keyframe_durations_;

  std::future<Adjustment> full_adjustment_;
  int frames_until_adoption_ = 0;
  Worker adjustment_worker_;
  std::optional<VolumetricStage> volumetric_;
};

}  // namespace plumbline
