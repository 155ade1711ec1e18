#include "system/mapping_link.h"

#include "system/stages.h"

namespace plumbline {
namespace {

// On a recording, tracking waits while so many jobs do. In real time it only stops sending lost frames.
constexpr std::size_t mapping_backlog = 256;

// In real time, mapping hurries while more keyframes than this are waiting.
constexpr int max_waiting_keyframes = 2;

}  // namespace

MappingLink::MappingLink(const Setup& setup, const Rig& rig, const MapFiles& files)
    : setup_(setup),
      back_end_(setup, rig, files),
      mapping_worker_(has_thread(setup.options, Stage::mapping),
                      setup.options.realtime ? Worker::unlimited : mapping_backlog),
      description_worker_(has_thread(setup.options, Stage::description), Worker::unlimited) {}

bool MappingLink::has_passed(const Lag& lag, const Moment& since) const {
  return now_.frame - since.frame >= lag.frames || to_seconds(now_.time_ns - since.time_ns) >= lag.seconds;
}

SE3 MappingLink::deliver(std::int64_t time_ns, Tracker& tracker) {
  now_ = {now_.frame + 1, time_ns};
  const Options& options = setup_.options;
  if (description_ && is_due(options, description_->answer, has_passed(description_lag, description_->asked)))
    tracker.adopt(std::exchange(description_, std::nullopt)->answer.get());

  SE3 total;
  while (!questions_.empty() &&
         is_due(options, questions_.front().answer, has_passed(questions_.front().lag, questions_.front().asked))) {
    Question question = std::move(questions_.front());
    questions_.pop_front();
    Bearings answer = question.answer.get();
    const double factor = tracker.adopt_scale(answer.scale);
    question.camera_from_world.translation *= factor;
    for (Question& later : questions_) later.camera_from_world.translation *= factor;
    const SE3 new_from_old_world = (answer.camera_from_world.inverse() * question.camera_from_world).normalized();
    right_turn_rad_ = answer.right_turn_rad;
    tracker.adopt(std::move(answer.local_map), question.newest_keyframe, new_from_old_world);
    for (Question& later : questions_) later.camera_from_world = later.camera_from_world * new_from_old_world.inverse();
    total = new_from_old_world * total;
  }
  return total;
}

// In real time one question is open at a time, and it goes ahead of all that mapping has yet to do. Before the first
// pose, mapping has nothing to do and there is no pose to delay, so the frame gets its own answer.
Recollection MappingLink::recognise(const Features& features) {
  if (!setup_.options.realtime || !has_had_pose_ || !has_thread(setup_.options, Stage::mapping))
    return {run([&](const BackEnd& back_end) { return back_end.recognise(features); })};
  std::optional<Bearings> bearings;
  if (recognition_.valid() && is_ready(recognition_)) {
    bearings = recognition_.get();
    has_heard_since_loss_ = true;
  }
  if (!recognition_.valid())
    recognition_ = mapping_worker_.ask([this, features] { return back_end_.recognise(features); }, Worker::Turn::next);
  return {std::move(bearings), !has_heard_since_loss_};
}

void MappingLink::hint(const SE3& world_from_camera, int map) {
  back_end_.caretaker().check_map(map);
  post([world_from_camera, map](BackEnd& back_end) { back_end.take_hint(world_from_camera, map); });
  has_new_hint_ = true;
}

void MappingLink::send(Tracker::Result& result, std::unique_ptr<Perception> perception, const Tracker& tracker) {
  if (result.has_jumped) questions_.clear();
  result.wants_local_map |= std::exchange(has_new_hint_, false);
  if (result.estimate.state == TrackingState::tracking) {
    recognition_ = {};
    has_had_pose_ = true;
    has_heard_since_loss_ = false;
  }
  if (result.may_become_keyframe) start_images_ = perception->images(Vector6::Zero());
  if (!result.frame) return send_lost(std::move(perception->description().features));
  result.frame->scale = tracker.scale();
  for (TrackedFrame& frame : result.earlier) {
    frame.scale = tracker.scale();
    post([frame = std::move(frame), images = std::exchange(start_images_, {})](BackEnd& back_end) mutable {
      back_end.insert(std::move(frame), std::move(images));
    });
  }
  if (!result.wants_local_map)
    return post([frame = std::move(*result.frame)](BackEnd& back_end) mutable { back_end.insert(std::move(frame)); });

  const bool is_keyframe = result.estimate.is_keyframe;
  PendingImages images = is_keyframe ? perception->images(result.frame->exposure.sweep) : PendingImages();
  std::shared_future<DescribedKeyframe> described;
  if (result.draft) {
    described = describe(std::move(*result.draft), std::move(perception));
    description_ = {now_, described};
  }
  waiting_keyframes_ += is_keyframe ? 1 : 0;
  auto answer = ask([this, is_keyframe, described, frame = std::move(*result.frame),
                     images = std::move(images)](BackEnd& back_end) mutable {
    const bool is_behind = is_keyframe && --waiting_keyframes_ >= max_waiting_keyframes && setup_.options.realtime;
    if (described.valid()) described.get().put_into(frame);
    return back_end.bearings_at(
        back_end.insert(std::move(frame), std::move(images), is_behind ? Pace::hurried : Pace::thorough));
  });
  questions_.push_back({now_, is_keyframe ? keyframe_lag : local_map_lag, tracker.newest_keyframe(),
                        tracker.motion().last_pose(), std::move(answer)});
}

// Without a thread of its own it runs on mapping's, which still keeps it from the pose.
std::shared_future<DescribedKeyframe> MappingLink::describe(KeyframeDraft draft,
                                                            std::unique_ptr<Perception> perception) {
  Worker& worker = has_thread(setup_.options, Stage::description) ? description_worker_ : mapping_worker_;
  return worker.ask([this, draft = std::move(draft), perception = std::move(perception)]() mutable {
    const std::unique_ptr<Perception> owned = std::move(perception);  // The future would keep it for longer.
    return describe_keyframe(setup_, std::exchange(draft, {}), std::move(owned->description()));
  });
}

void MappingLink::send_lost(Features features) {
  if (setup_.options.realtime && mapping_worker_.backlog() >= mapping_backlog) return;
  post([time_ns = now_.time_ns, features = std::move(features)](BackEnd& back_end) mutable {
    back_end.insert_lost(time_ns, std::move(features));
  });
}

}  // namespace plumbline
