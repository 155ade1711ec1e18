#pragma once

#include <atomic>
#include <deque>
#include <future>
#include <memory>

#include "system/back_end.h"
#include "system/front_end.h"
#include "system/worker.h"

namespace plumbline {

// Tracking's conversation with the threads behind it: one describes keyframes, and one maps.
//
// On a recording each answer is taken up at a fixed frame, however long it then takes, so that a rerun does the same.
// In real time nothing here waits: an answer is taken up once it is there.
class MappingLink {
 public:
  // Keeps a reference to the setup.
  MappingLink(const Setup& setup, const Rig& rig, const MapFiles& files);

  // The atlas, as it was loaded. Only before the first frame.
  [[nodiscard]] const Atlas& first_atlas() const { return back_end_.atlas(); }

  // Hands the tracker what is due before this frame. Returns how that has moved its world.
  SE3 deliver(std::int64_t time_ns, Tracker& tracker);

  // As mapping has last said it.
  [[nodiscard]] const Vector3& right_turn_rad() const { return right_turn_rad_; }

  Recollection recognise(const Features& features);

  // Where the next frame is, roughly, in one of the loaded maps.
  void hint(const SE3& world_from_camera, int map);

  // Takes what the tracker has made of a frame. A keyframe's perception has to own its pixels.
  void send(Tracker::Result& result, std::unique_ptr<Perception> perception, const Tracker& tracker);

  // These run a job on the mapping thread, after every frame so far. Any thread may call them.

  template <class Job>
  std::invoke_result_t<Job, BackEnd&> run(Job job) {
    return mapping_worker_.run([&] { return job(back_end_); });
  }

  template <class Job>
  auto ask(Job job) {
    return mapping_worker_.ask([this, job = std::move(job)]() mutable { return job(back_end_); });
  }

  template <class Job>
  void post(Job job) {
    mapping_worker_.post([this, job = std::move(job)]() mutable { job(back_end_); });
  }

 private:
  struct Moment {
    int frame = 0;
    std::int64_t time_ns = 0;
  };

  // In frames or in the recording's time, whichever passes first.
  struct Lag {
    int frames;
    double seconds;
  };

  // About what each takes on a small machine, so that a recording is tracked as a live camera would be.
  static constexpr Lag description_lag{2, 0.06}, keyframe_lag{8, 0.19}, local_map_lag{2, 0.06};

  struct PendingDescription {
    Moment asked;
    std::shared_future<DescribedKeyframe> answer;
  };

  // A frame that was sent to mapping with a request for a local map.
  struct Question {
    Moment asked;
    Lag lag;
    KeyframeId newest_keyframe;
    SE3 camera_from_world;  // As tracking has it.
    std::future<Bearings> answer;
  };

  [[nodiscard]] bool has_passed(const Lag& lag, const Moment& since) const;
  std::shared_future<DescribedKeyframe> describe(KeyframeDraft draft, std::unique_ptr<Perception> perception);
  void send_lost(Features features);

  const Setup& setup_;
  BackEnd back_end_;
  Moment now_;
  Vector3 right_turn_rad_ = Vector3::Zero();
  std::optional<PendingDescription> description_;
  std::deque<Question> questions_;
  PendingImages start_images_;                        // Of the frame that a single camera would start a map from.
  std::future<std::optional<Bearings>> recognition_;  // Only in real time.
  bool has_new_hint_ = false;
  bool has_had_pose_ = false;
  bool has_heard_since_loss_ = false;
  std::atomic<int> waiting_keyframes_ = 0;
  // Last, so that their threads end before anything that their jobs use. Mapping waits for descriptions.
  Worker mapping_worker_;
  Worker description_worker_;
};

}  // namespace plumbline
