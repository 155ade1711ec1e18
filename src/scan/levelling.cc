#include "scan/levelling.h"

#include "scan/photo_choice.h"
#include "scan/pixels.h"

namespace plumbline {
namespace {

// A level outside these says little about the exposure.
constexpr float min_exposed_level = 12;
constexpr float max_exposed_level = 245;
constexpr std::size_t max_exposure_probes = 30'000;
constexpr int exposure_rounds = 60;
constexpr float outlier_log_ratio = 0.15F;

// The common exposure is lowered, by at most this gain, until only this share of what the photos show is blown out.
constexpr float min_common_gain = 0.75F;
constexpr double blown_share = 0.03;

constexpr int seam_sweeps = 60;
constexpr float seam_stiffness = 2;  // Against one for each edge within a photo.
constexpr float fading_stiffness = 0.02F;
// A larger difference is an edge that one photo shows a little to the side, and no matter of exposure.
constexpr float outlier_levels = 25;
constexpr float unseen_stiffness = 0.05F;  // A vertex's own colour follows the photos, and hardly pulls on them.

struct Exposed {
  int probe;
  int photo;
  Vector3f log_levels;
  float area_px = 0;  // Of its triangle, roughly.
};

std::vector<Exposed> probe_exposures(std::span<const Photo> photos, const Mesh& mesh,
                                     std::span<const Candidates> candidates, const Lens& lens) {
  std::vector<Exposed> found;
  const std::size_t step = candidates.size() / max_exposure_probes + 1;
  for (std::size_t i = 0; i < candidates.size(); i += step) {
    const Vector3f centre = triangle_centre(mesh, mesh.triangles[i]);
    const float area_m2 = area_vector(mesh, mesh.triangles[i]).norm();
    for (const Candidate& candidate : candidates[i].all()) {
      const Photo& photo = photos[candidate.photo];
      const std::optional<Vector2f> pixel = candidate.is_clear ? photo.find(centre, lens) : std::nullopt;
      if (!pixel) continue;
      const Vector3f levels = photo.tint_at(*pixel);
      if (levels.minCoeff() < min_exposed_level || levels.maxCoeff() > max_exposed_level) continue;
      found.push_back(
          {static_cast<int>(i / step), candidate.photo, levels.array().log(), area_m2 / std::exp(2 * candidate.cost)});
    }
  }
  return found;
}

struct WeightedMean {
  Vector3f sum = Vector3f::Zero();
  float weight = 0;

  void add(const Vector3f& value, float own_weight) {
    sum += own_weight * value;
    weight += own_weight;
  }
  [[nodiscard]] Vector3f mean() const { return weight > 0 ? (sum / weight).eval() : sum; }
};

// Expects the logarithms of the gains that level the photos.
float common_gain_of(std::span<const Exposed> readings, std::span<const Vector3f> log_gains) {
  std::vector<std::pair<float, float>> peaks;
  peaks.reserve(readings.size());
  double spared_px = 0;
  for (const Exposed& reading : readings) {
    peaks.emplace_back((reading.log_levels + log_gains[reading.photo]).maxCoeff(), reading.area_px);
    spared_px += blown_share * reading.area_px;
  }
  std::ranges::sort(peaks, std::greater{});
  for (const auto& [log_level, area_px] : peaks) {
    spared_px -= area_px;
    if (spared_px < 0) return std::clamp(max_exposed_level / std::exp(log_level), min_common_gain, 1.0F);
  }
  return 1;
}

// It pulls one correction towards another, plus a difference.
struct Spring {
  ColourCorrection* own;
  const ColourCorrection* other;
  Vector3f difference;
  float stiffness;
};

}  // namespace

// A level is the surface's brightness times the photo's exposure, so the two are found in turn, as logarithms.
void level_exposure(std::span<Photo> photos, const Mesh& mesh, std::span<const Candidates> candidates,
                    const Lens& lens) {
  const std::vector<Exposed> readings = probe_exposures(photos, mesh, candidates, lens);
  std::vector<Vector3f> exposures(photos.size(), Vector3f::Zero());
  WeightedMean common;
  for (int round = 0; round < exposure_rounds; ++round) {
    std::vector<WeightedMean> surfaces(max_exposure_probes + 1), errors(photos.size());
    for (const auto& [probe, photo, log_levels, area_px] : readings)
      surfaces[probe].add(log_levels - exposures[photo], 1);
    for (const auto& [probe, photo, log_levels, area_px] : readings) {
      if (surfaces[probe].weight < 2) continue;
      const Vector3f error = log_levels - exposures[photo] - surfaces[probe].mean();
      errors[photo].add(error, 1 / (1 + square(error.mean() / outlier_log_ratio)));
    }
    common = {};
    for (std::size_t photo = 0; photo < photos.size(); ++photo)
      common.add(exposures[photo] += errors[photo].mean(), errors[photo].weight);
  }

  std::vector<Vector3f> log_gains = std::move(exposures);
  for (Vector3f& log_gain : log_gains) log_gain = common.mean() - log_gain;
  const float common_gain = common_gain_of(readings, log_gains);
  for (std::size_t photo = 0; photo < photos.size(); ++photo)
    photos[photo].gain = common_gain * log_gains[photo].array().exp();
}

Corrections level_seams(std::span<const Photo> photos, const Mesh& mesh, std::span<const int> choice,
                        const Lens& lens) {
  Corrections corrections(mesh.vertices.size());
  const auto find = [&](std::uint32_t vertex, int photo) {
    return std::ranges::find(corrections[vertex], photo, &ColourCorrection::photo);
  };
  for (std::size_t i = 0; i < choice.size(); ++i) {
    for (const std::uint32_t vertex : mesh.triangles[i]) {
      if (find(vertex, choice[i]) == corrections[vertex].end()) corrections[vertex].push_back({choice[i]});
    }
  }

  const auto colour_of = [&](std::uint32_t vertex, int photo) {
    const auto pixel = photo == no_photo ? std::nullopt : photos[photo].find(position_at(mesh, vertex), lens);
    return pixel ? photos[photo].tint_at(*pixel) : to_levels(mesh.vertices[vertex].rgb);
  };
  const Edges edges(mesh);
  std::vector<Spring> springs;  // Those of one correction follow each other.
  for (std::uint32_t vertex = 0; vertex < corrections.size(); ++vertex) {
    for (ColourCorrection& own : corrections[vertex]) {
      for (const Edges::Edge& edge : edges.from(vertex)) {
        if (const auto other = find(edge.to, own.photo); other != corrections[edge.to].end())
          springs.push_back({&own, &*other, Vector3f::Zero(), 1});
      }
      for (const ColourCorrection& other : corrections[vertex]) {
        if (other.photo == own.photo) continue;
        const Vector3f difference = colour_of(vertex, other.photo) - colour_of(vertex, own.photo);
        const float stiffness = other.photo == no_photo ? unseen_stiffness : seam_stiffness;
        springs.push_back({&own, &other, difference, stiffness / (1 + square(difference.mean() / outlier_levels))});
      }
    }
  }
  for (int sweep = 0; sweep < seam_sweeps; ++sweep) {
    for (auto spring = springs.begin(); spring != springs.end();) {
      ColourCorrection* const own = spring->own;
      WeightedMean pulled{.weight = fading_stiffness};
      for (; spring != springs.end() && spring->own == own; ++spring)
        pulled.add(spring->other->offset + spring->difference, spring->stiffness);
      own->offset = pulled.mean();
    }
  }
  return corrections;
}

}  // namespace plumbline
