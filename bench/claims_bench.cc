// The paper's two claims: that lines keep tracking where points fail, and that the backprojection error makes better
// and longer-lived lines. Prints Markdown tables. With PLUMBLINE_DATA set, it adds the RGB-D recordings in that folder.
#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <numeric>
#include <set>

#include "eval/trajectory_error.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/testing.h"
#include "store/atlas_file.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

struct Variant {
  std::string name;
  Slam slam;
};

Variant make_variant(const Rig& rig, std::string name, bool lines, LineBackprojection form,
                     bool depth_alignment = true) {
  return {std::move(name), Slam(rig, {.lines = {.enabled = lines},
                                      .errors = {.line_backprojection = form},
                                      .tracking = {.depth_alignment = depth_alignment},
                                      .dense = {.method = DenseMethod::none}})};
}

std::vector<Variant> backprojection_variants(const Rig& rig) {
  std::vector<Variant> variants;
  variants.push_back(make_variant(rig, "off", true, LineBackprojection::off));
  variants.push_back(make_variant(rig, "scalar", true, LineBackprojection::scalar));
  variants.push_back(make_variant(rig, "vector", true, LineBackprojection::vector));
  return variants;
}

void play(const Simulator& simulator, std::vector<Variant>& variants) {
  for (int i = 0; i < simulator.scene().frames; ++i) {
    const Frame frame = simulator.frame(i);
    for (Variant& variant : variants) variant.slam.track(frame);
  }
  for (Variant& variant : variants) variant.slam.finish();
}

// Of the largest map.
std::string accuracy(const Slam& slam, const Trajectory& truth) {
  const Trajectory estimate = slam.trajectory();
  const std::string share =
      fmt::format("{:.0f} %", 100.0 * static_cast<double>(estimate.size()) / slam.statistics().frames);
  if (estimate.size() < 10) return share + " | –";
  return fmt::format("{} | {:.1f}", share, 1000 * compare_trajectories(estimate, truth).absolute.translation_m.rmse);
}

// How many lines the map ends with, and in how many frames each was found on average.
std::string longevity(const Slam& slam) {
  const fs::path file = fs::temp_directory_path() / fmt::format("plumbline-claims-{}.plumb", ::getpid());
  slam.save(file);
  const Atlas atlas = AtlasFile::open(file)->load({});
  fs::remove(file);
  double found = 0;
  for (const auto& line : atlas.landmarks.lines) found += line.times_found;
  const std::size_t lines = atlas.landmarks.lines.size();
  return lines == 0 ? "– | –" : fmt::format("{} | {:.1f}", lines, found / static_cast<double>(lines));
}

// The mean, the median and the 90th percentile of the distance from an endpoint to the nearest true edge.
std::string endpoint_errors(const Slam& slam, const Simulator& simulator) {
  const std::vector<Segment3> edges = true_edges(simulator.scene());
  std::vector<double> errors_mm;
  const SparseMap map = slam.sparse_map();
  for (const MapLine& line : map.lines) {
    for (const auto& end : {line.start, line.end}) {
      const Vector3 point = simulator.world_from_camera(0) * to_vector(end);
      double nearest_m = INFINITY;
      for (const Segment3& edge : edges) {
        nearest_m = std::min(nearest_m, (edge.at(std::clamp(edge.position_of(point), 0.0, 1.0)) - point).norm());
      }
      errors_mm.push_back(1000 * nearest_m);
    }
  }
  std::ranges::sort(errors_mm);
  return fmt::format("{:.1f} | {:.1f} | {:.1f}",
                     std::reduce(errors_mm.begin(), errors_mm.end()) / static_cast<double>(errors_mm.size()),
                     errors_mm.at(errors_mm.size() / 2), errors_mm.at(errors_mm.size() * 9 / 10));
}

void bare_room() {
  const Simulator simulator(make_scene("bare_room", 0));
  std::vector<Variant> variants;
  variants.push_back(make_variant(simulator.rig(), "points", false, LineBackprojection::vector, false));
  variants.push_back(make_variant(simulator.rig(), "points and lines", true, LineBackprojection::vector, false));
  play(simulator, variants);
  fmt::print("| bare room, no depth alignment | tracked | error, mm | maps |\n|---|---|---|---|\n");
  for (const auto& [name, slam] : variants) {
    fmt::print("| {} | {} | {} |\n", name, accuracy(slam, true_trajectory(simulator, slam.trajectory())),
               slam.statistics().maps);
  }
}

void furnished_room() {
  const Simulator simulator(make_scene("room", 0));
  std::vector<Variant> variants = backprojection_variants(simulator.rig());
  play(simulator, variants);
  fmt::print(
      "\n| room, backprojection error | endpoint to edge, mm: mean | median | 90 % | lines | frames found | tracked | "
      "error, mm |\n|---|---|---|---|---|---|---|---|\n");
  for (const auto& [name, slam] : variants) {
    fmt::print("| {} | {} | {} | {} |\n", name, endpoint_errors(slam, simulator), longevity(slam),
               accuracy(slam, true_trajectory(simulator, slam.trajectory())));
  }
}

void real_recordings(const fs::path& data) {
  fmt::print(
      "\n| recording | backprojection error | tracked | error, mm | lines | frames found "
      "|\n|---|---|---|---|---|---|\n");
  for (const fs::path& folder : std::set<fs::path>(fs::directory_iterator(data), {})) {
    if (!fs::exists(folder / "depth.txt") || !fs::exists(folder / "groundtruth_camera.txt")) continue;
    Recording recording = Recording::open(folder);
    std::vector<Variant> variants = backprojection_variants(recording.rig());
    variants.push_back(make_variant(recording.rig(), "no lines", false, LineBackprojection::off));
    for (const Frame& frame : recording) {
      for (Variant& variant : variants) variant.slam.track(frame);
    }
    const Trajectory truth = read_trajectory(folder / "groundtruth_camera.txt");
    for (auto& [name, slam] : variants) {
      slam.finish();
      fmt::print("| {} | {} | {} | {} |\n", folder.filename().string(), name, accuracy(slam, truth), longevity(slam));
    }
  }
}

}  // namespace
}  // namespace plumbline

int main() {
  const char* data = std::getenv("PLUMBLINE_DATA");  // NOLINT(concurrency-mt-unsafe): no thread has started.
  try {
    plumbline::bare_room();
    plumbline::furnished_room();
    if (data != nullptr) plumbline::real_recordings(data);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
