#include "viewer/live_feed.h"

#include "system/stages.h"
#include "viewer/picture.h"

namespace plumbline {
namespace {

constexpr double live_frame_interval_ms = 90;
constexpr int live_picture_width_px = 800;

// A snapshot costs mapping time in proportion to its size, so those of a large map are rarer.
constexpr double live_map_interval_ms = 400;
constexpr double live_map_interval_per_point_ms = 0.005;

constexpr int maps_per_distance_field = 5;
constexpr std::size_t live_distance_samples = 200'000;
constexpr std::size_t max_unfused_keyframes = 8;

bool is_idle(const std::future<void>& job) { return !job.valid() || is_ready(job); }

}  // namespace

void LiveFeed::Stretch::add(const Frame& frame, const Estimate& estimate) {
  if (!estimate.has_pose()) return forget_until(frame.time_ns);
  frames.push_back({frame.time_ns, estimate.world_from_camera});
  if (!estimate.is_keyframe) return;
  keyframes.push_back(frames.back());
  if (unfused.size() == max_unfused_keyframes) unfused.pop_front();
  unfused.emplace_back(frame, estimate.world_from_camera);
}

void LiveFeed::Stretch::forget_until(std::int64_t time_ns) {
  for (Trajectory* poses : {&frames, &keyframes})
    std::erase_if(*poses, [&](const StampedPose& pose) { return pose.time_ns <= time_ns; });
  std::erase_if(unfused, [&](const auto& posed) { return posed.first.time_ns <= time_ns; });
}

LiveFeed::LiveFeed(ViewerServer& server, LiveRun run, std::optional<DenseView> dense)
    : server_(server), run_(std::move(run)), has_dense_map_(dense.has_value()) {
  show_dense(std::move(dense));
  put_live_map(server_.store(), {.voxel_m = shown_dense_ ? shown_dense_->voxel_m() : 0}, run_.caption, 0);
  server_.store().put({ChunkKind::run}, encode_account(run_.account));
}

void LiveFeed::update(const Frame& frame, const Estimate& estimate, const FrameHistory& history,
                      const std::function<std::future<Snapshot>()>& ask_for_snapshot) {
  stretch_.add(frame, estimate);
  if (!server_.is_watched()) return;
  const double now_ms = clock_.elapsed_ms();
  if (now_ms >= next_frame_ms_ && is_idle(frame_job_)) {
    next_frame_ms_ = now_ms + live_frame_interval_ms;
    const std::vector<FrameSample>& samples = history.samples();
    std::vector fresh(samples.begin() + std::exchange(samples_sent_, samples.size()), samples.end());
    frame_job_ = frame_worker_.ask([this, frame, estimate, fresh = std::move(fresh)] {
      samples_.insert(samples_.end(), fresh.begin(), fresh.end());
      put_samples(server_.store(), samples_, samples_.size() - fresh.size());
      server_.store().put({ChunkKind::picture, -1},
                          encode_picture(frame.image, estimate, samples_.back().time_s, live_picture_width_px));
    });
  }
  if (!snapshot_.valid() && now_ms >= next_map_ms_ && is_idle(map_job_)) {
    snapshot_ = ask_for_snapshot();
    asked_at_ns_ = frame.time_ns;
  }
  if (snapshot_.valid() && is_ready(snapshot_)) take_snapshot(snapshot_.get(), history);
}

void LiveFeed::take_snapshot(Snapshot snapshot, const FrameHistory& history) {
  const Statistics& statistics = snapshot.statistics;
  next_map_ms_ = clock_.elapsed_ms() + live_map_interval_ms + live_map_interval_per_point_ms * statistics.points;
  RunAccount account = run_.account;
  account.frames = statistics.frames;
  account.tracked = statistics.tracked;
  account.median_ms = median_frame_ms(statistics);
  account.lapses = history.lapses();
  std::ranges::move(run_.without_folders(statistics.warnings), std::back_inserter(account.warnings));

  if (!snapshot.trajectory.empty()) stretch_.forget_until(snapshot.trajectory.back().time_ns);
  std::optional<Stretch> elsewhere;
  if (statistics.maps > 1 && !stretch_.frames.empty() && stretch_.frames.front().time_ns <= asked_at_ns_)
    elsewhere = {stretch_.frames, stretch_.keyframes, std::exchange(stretch_.unfused, {})};
  map_job_ = map_worker_.ask([this, snapshot = std::move(snapshot), elsewhere = std::move(elsewhere),
                              account = std::move(account), start_ns = history.start_ns()]() mutable {
    if (elsewhere) {
      publish_other_map(snapshot, std::move(*elsewhere), start_ns);
    } else {
      publish_largest_map(std::move(snapshot), start_ns);
    }
    server_.store().put({ChunkKind::run}, encode_account(account));
  });
}

void LiveFeed::publish_largest_map(Snapshot snapshot, std::int64_t start_ns) {
  if (std::exchange(other_map_start_ns_, std::nullopt) && !has_dense_map_) {
    show_dense(std::nullopt);
    other_mapper_.reset();
    server_.store().remove_from({ChunkKind::patch});
  }
  publish_dense();
  const Statistics counts = counts_of(snapshot.sparse_map, snapshot.statistics);
  put_live_map(server_.store(),
               {std::move(snapshot.trajectory), std::move(snapshot.sparse_map), counts, true,
                shown_dense_ ? shown_dense_->voxel_m() : 0},
               run_.caption, start_ns);
}

void LiveFeed::publish_other_map(const Snapshot& snapshot, Stretch stretch, std::int64_t start_ns) {
  const std::int64_t first_ns = stretch.frames.front().time_ns;
  if (std::exchange(other_map_start_ns_, first_ns) != first_ns && !has_dense_map_) {
    Options options = run_.options;
    options.dense.method = DenseMethod::octree;  // Or there would be nothing to see.
    show_dense(other_mapper_.emplace(run_.rig, options).dense());
  }
  for (const auto& [frame, world_from_camera] : stretch.unfused) {
    if (other_mapper_) other_mapper_->integrate(frame, world_from_camera);
  }
  publish_dense();

  Statistics counts = snapshot.statistics;
  counts.keyframes = static_cast<int>(stretch.keyframes.size());
  counts.points = counts.lines = 0;
  put_live_map(server_.store(),
               {std::move(stretch.frames), {std::move(stretch.keyframes)}, counts, false, shown_dense_->voxel_m()},
               run_.caption, start_ns);
}

void LiveFeed::show_dense(std::optional<DenseView> dense) {
  shown_dense_ = std::move(dense);
  overview_.reset();
  if (shown_dense_) overview_.emplace(*shown_dense_);
}

void LiveFeed::publish_dense() {
  if (!shown_dense_ || !overview_) return;
  const DenseView& dense = *shown_dense_;
  const MapChanges changes = overview_->changes();
  patches_.put(server_.store(), changes);
  if (dense.method() != DenseMethod::esdf) return;
  if (changes.from_scratch) extent_ = {};
  for (const MapPatch& patch : changes.patches) extent_.add(patch.mesh.vertices);
  if (++maps_published_ % maps_per_distance_field == 0)
    put_distances(server_.store(), dense, extent_, live_distance_samples);
}

}  // namespace plumbline
