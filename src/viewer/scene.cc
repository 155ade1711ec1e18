#include "viewer/scene.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <ranges>

#include "base/timing.h"
#include "system/segments_file.h"
#include "system/shared_map.h"
#include "viewer/dense_chunks.h"
#include "viewer/picture.h"

namespace plumbline {
namespace {

// Of each list but the dense map, in a scene of limited size. Together, and with the pictures, they take up to 10 MB.
constexpr std::size_t max_listed = 30'000;
constexpr std::size_t max_listed_points = 150'000;
constexpr std::size_t max_distance_samples = 1'000'000;
constexpr std::size_t max_listed_segments = 5000;
constexpr std::size_t min_dense_bytes = 2'000'000;
// A served page gets half of what the map's tiles may take, within these bounds.
constexpr std::size_t least_served_dense_bytes = 20'000'000, most_served_dense_bytes = 100'000'000;
constexpr std::size_t list_page_bytes = 8192;

class CountingSink final : public ChunkSink {
 public:
  explicit CountingSink(ChunkSink& sink) : sink_(sink) {}

  void put(ChunkKey key, std::string bytes) override {
    bytes_ += bytes.size();
    sink_.put(key, std::move(bytes));
  }
  void remove_from(ChunkKey first) override { sink_.remove_from(first); }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  ChunkSink& sink_;
  std::size_t bytes_ = 0;
};

// In pages, so that a change at the end of a long list sends little. Of too long a list it takes every n-th item.
template <class Items, class Append>
void put_list(ChunkSink& sink, ChunkKind kind, const Items& items, std::size_t max_items, const Append& append) {
  const std::size_t step = items.size() / max_items + 1;
  int page = 0;
  for (std::size_t i = 0; i < items.size();) {
    std::string bytes;
    for (; i < items.size() && bytes.size() < list_page_bytes; i += step) append(bytes, items[i]);
    sink.put({kind, page++}, std::move(bytes));
  }
  sink.remove_from({kind, page});
}

void put_sparse(ChunkSink& sink, const Trajectory& trajectory, const SparseMap& map, std::int64_t start_ns,
                bool is_limited) {
  const std::size_t most = is_limited ? max_listed : no_limit;
  const auto append_stamped = [&](std::string& bytes, const StampedPose& pose) {
    append_pose(bytes, to_seconds(pose.time_ns - start_ns), pose.world_from_camera);
  };
  put_list(sink, ChunkKind::trajectory, trajectory, most, append_stamped);
  put_list(sink, ChunkKind::keyframes, map.keyframes, most, append_stamped);
  put_list(sink, ChunkKind::loops, map.loops, most, [&](std::string& bytes, const std::array<int, 2>& loop) {
    for (const int end : loop) {
      for (const double value : map.keyframes[end].world_from_camera.translation)
        append_bytes(bytes, static_cast<float>(value));
    }
  });
  put_list(sink, ChunkKind::points, map.points, is_limited ? max_listed_points : no_limit,
           [](std::string& bytes, const MapPoint& point) { append_bytes(bytes, point.position, point.rgb, '\0'); });
  put_list(sink, ChunkKind::lines, map.lines, most, [](std::string& bytes, const MapLine& line) {
    append_bytes(bytes, line.start, line.rgb, '\0', line.end, line.rgb, '\0');
  });
}

void put_frame_samples(ChunkSink& sink, std::span<const FrameSample> samples, std::size_t most) {
  put_list(sink, ChunkKind::samples, samples, most,
           [](std::string& bytes, const FrameSample& sample) { append_bytes(bytes, sample); });
}

nlohmann::json status_of(const Caption& caption, const Statistics& statistics, double voxel_m, double spacing_m) {
  const Camera& camera = caption.camera;
  nlohmann::json places = nlohmann::json::array();
  for (const auto& [name, pose, map] : caption.places)
    places.push_back({{"name", name}, {"translation", pose.translation}, {"rotation", pose.rotation_xyzw}});
  return {{"halfView", {camera.width / (2 * camera.fx), camera.height / (2 * camera.fy)}},
          {"keyframes", statistics.keyframes},
          {"points", statistics.points},
          {"lines", statistics.lines},
          {"loops", statistics.loops},
          {"maps", statistics.maps},
          {"largest", true},
          {"upright", statistics.is_upright},
          {"segmented", caption.is_segmented},
          {"voxel", voxel_m},
          {"spacing", spacing_m},
          {"places", places},
          {"warnings", caption.warnings}};
}

void put_status(ChunkSink& sink, const nlohmann::json& status) {
  sink.put({ChunkKind::status}, status.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

// The largest, if there are too many.
void put_segments(ChunkSink& sink, std::vector<MapSegment> segments, std::size_t most) {
  std::ranges::stable_sort(segments, std::greater{}, &MapSegment::size);
  segments.resize(std::min(segments.size(), most));
  sink.put({ChunkKind::segments}, segments_json(segments));
}

// False if it does not fit.
bool put_scan(ChunkSink& sink, const Scan& scan, std::size_t max_bytes) {
  std::vector<std::string> parts;
  std::size_t total = 0;
  for (const auto& [mesh, coordinates, texture] : scan.parts) {
    std::string& bytes = parts.emplace_back();
    append_bytes(bytes, static_cast<std::uint32_t>(mesh.vertices.size()),
                 static_cast<std::uint32_t>(mesh.triangles.size()));
    for (const CloudPoint& vertex : mesh.vertices) append_bytes(bytes, vertex.position);
    for (const auto& place : coordinates) append_bytes(bytes, place);
    for (const Triangle& triangle : mesh.triangles) append_bytes(bytes, triangle);
    total += (bytes += texture).size();
  }
  if (total > max_bytes) return false;
  for (int id = 0; std::string& bytes : parts) sink.put({ChunkKind::scan, id++}, std::move(bytes));
  return true;
}

// Returns the time from which the page counts.
std::int64_t put_frames(ChunkSink& sink, const FinishedRun& run, std::size_t most) {
  sink.remove_from({ChunkKind::picture, -1});
  if (run.recalled != nullptr) {
    for (const auto& [key, bytes] : run.recalled->frames) sink.put(key, bytes);
    return run.recalled->start_ns;
  }
  if (run.history != nullptr) {
    put_frame_samples(sink, run.history->samples(), most);
    for (int id = 0; std::string& picture : run.history->pictures())
      sink.put({ChunkKind::picture, id++}, std::move(picture));
  }
  return run.account.start_ns;
}

// Returns the distance between the vertices that are shown.
double put_dense(CountingSink& sink, const DenseView& dense, std::size_t max_bytes) {
  SharedMap& map = SharedMap::behind(dense);
  const double voxel_m = dense.voxel_m();
  if (dense.method() == DenseMethod::esdf) {
    Extent extent;
    {
      const auto guard = map.lock();
      map.surface().points().read([&](std::span<const CloudPoint> points) { extent.add(points); });
    }
    put_distances(sink, dense, extent, max_distance_samples);
  }
  const std::size_t room = max_bytes != no_limit
                               ? max_bytes - sink.bytes()
                               : std::clamp(map.cache_bytes() / 2, least_served_dense_bytes, most_served_dense_bytes);
  const auto guard = map.lock();
  const auto [mesh, spacing_m] = gather_surface(map.surface_of_things(), voxel_m, room);
  return put_surface(sink, mesh.vertices, mesh.triangles, spacing_m, room);
}

}  // namespace

void put_run(ChunkSink& sink, const FinishedRun& run, std::size_t max_bytes) {
  const bool is_limited = max_bytes != no_limit;
  CountingSink counted(sink);
  const std::int64_t start_ns = put_frames(counted, run, is_limited ? max_listed : no_limit);
  const SparseMap no_map;
  put_sparse(counted, run.trajectory, run.sparse_map != nullptr ? *run.sparse_map : no_map, start_ns, is_limited);
  if (run.segments != nullptr) put_segments(counted, *run.segments, is_limited ? max_listed_segments : no_limit);
  Caption caption = run.caption;
  if (run.scan != nullptr && !put_scan(counted, *run.scan, max_bytes - counted.bytes() - min_dense_bytes))
    caption.warnings.emplace_back("the scan is too large for this page. `plumbline view atlas.plumb --scan` shows it");
  const bool has_dense = run.dense != nullptr;
  if (!has_dense) sink.remove_from({ChunkKind::patch});
  const double spacing_m = has_dense ? put_dense(counted, *run.dense, max_bytes) : 0;

  nlohmann::json status =
      status_of(caption, run.sparse_map != nullptr ? counts_of(*run.sparse_map, run.statistics) : run.statistics,
                has_dense ? run.dense->voxel_m() : 0, spacing_m);
  if (run.scan != nullptr) {
    const auto& [translation, rotation] = run.scan->scan_from_world;
    status["scanFromMap"] = {{"translation", translation}, {"rotation", rotation}};
  }
  put_status(sink, status);
  sink.put({ChunkKind::run},
           run.recalled != nullptr ? run.recalled->account : encode_account(run.account, run.trajectory));
}

void put_live_map(ChunkSink& sink, const LiveMap& map, const Caption& caption, std::int64_t start_ns) {
  put_sparse(sink, map.trajectory, map.sparse_map, start_ns, true);
  nlohmann::json status = status_of(caption, map.statistics, map.voxel_m, map.voxel_m);
  status["largest"] = map.is_largest;
  put_status(sink, status);
}

Statistics counts_of(const SparseMap& map, Statistics statistics) {
  if (statistics.maps < 2) return statistics;
  statistics.keyframes = static_cast<int>(map.keyframes.size());
  statistics.points = static_cast<int>(map.points.size());
  statistics.lines = static_cast<int>(map.lines.size());
  return statistics;
}

void put_samples(ChunkSink& sink, std::span<const FrameSample> samples, std::size_t first_new) {
  constexpr std::size_t per_page = (list_page_bytes + sizeof(FrameSample) - 1) / sizeof(FrameSample);
  for (std::size_t page = first_new / per_page; page * per_page < samples.size(); ++page) {
    std::string bytes;
    for (const FrameSample& sample : samples.subspan(page * per_page) | std::views::take(per_page))
      append_bytes(bytes, sample);
    sink.put({ChunkKind::samples, static_cast<int>(page)}, std::move(bytes));
  }
}

}  // namespace plumbline
