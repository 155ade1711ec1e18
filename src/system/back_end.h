#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "loops/loop_keeper.h"
#include "loops/place_index.h"
#include "loops/whereabouts.h"
#include "mapping/adjustment.h"
#include "mapping/mapper.h"
#include "plumbline/slam.h"
#include "system/memory_budget.h"
#include "system/volumetric_stage.h"
#include "tracking/tracker.h"
#include "upkeep/caretaker.h"

namespace plumbline {

// All that happens on the mapping thread, which alone touches the atlas.
class BackEnd {
 public:
  // Keeps a reference to the setup.
  BackEnd(const Setup& setup, const Rig& rig, const MapFiles& files);

  ~BackEnd() { cancel_full_adjustment(); }

  // Takes each tracked frame, in order, and returns the pose that now stands for it. Only a keyframe needs its images.
  // Once that has failed, as on a full disk, the map lacks a frame that later ones build on, so they fail in the same
  // way.
  AnchoredPose insert(TrackedFrame frame, PendingImages images = {}, Pace pace = Pace::thorough);

  // Keeps a frame for another try at the end, when the map may have grown to where it was taken.
  void insert_lost(std::int64_t time_ns, Features features);

  [[nodiscard]] Bearings bearings_at(const AnchoredPose& pose) const;
  [[nodiscard]] std::optional<Bearings> recognise(const Features& features) const;

  void take_hint(const SE3& world_from_camera, int map) { caretaker_.take_hint(world_from_camera, map); }
  [[nodiscard]] const Caretaker& caretaker() const { return caretaker_; }

  void finish();
  void save(const std::filesystem::path& file);

  std::optional<SE3> plan_frame() { return volumetric_->settle_plan_frame(atlas_); }
  void set_plan_frame(const SE3& plan_from_world) { volumetric_->keep_plan_frame(atlas_, plan_from_world); }

  // Fills in all but what tracking and the dense map count.
  void report(Statistics& statistics) const;

  [[nodiscard]] const Atlas& atlas() const { return atlas_; }
  VolumetricStage& volumetric() { return *volumetric_; }

 private:
  struct LostFrame {
    std::int64_t time_ns;
    Features features;
  };

  AnchoredPose map_frame(TrackedFrame frame, PendingImages images, Pace pace);
  [[nodiscard]] std::optional<AnchoredPose> recognise_place(const Features& features, bool looks_anywhere) const;
  void look_for_loop(KeyframeId id);
  void start_full_adjustment(KeyframeId centre);
  void cancel_full_adjustment();
  void adopt_full_adjustment();
  void checkpoint_if_due(std::int64_t time_ns);
  void checkpoint();
  void crop_images();
  void relieve();

  const Setup& setup_;
  bool localize_only_;
  MemoryBudget budget_;
  Atlas atlas_;
  Caretaker caretaker_;
  Mapper mapper_;
  PlaceIndex places_;
  LoopKeeper loops_;
  Whereabouts whereabouts_;
  std::exception_ptr failure_;
  ChangeNumber tied_ = 0;
  double scale_ = 1;  // As in Bearings.
  std::deque<LostFrame> lost_frames_;
  std::optional<std::int64_t> checkpoint_time_ns_;
  int keyframes_ = 0;
  int unsaved_keyframes_ = 0;
  Durations keyframe_durations_;

  std::future<Adjustment> full_adjustment_;
  std::shared_ptr<std::atomic<bool>> is_cancelled_;  // That one.
  int frames_until_adoption_ = 0;
  Worker adjustment_worker_;
  std::optional<VolumetricStage> volumetric_;
};

}  // namespace plumbline
