#include "upkeep/shape.h"

#include <algorithm>
#include <cmath>

#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr std::size_t max_witnesses = 300;
constexpr double bucket_spacings = 3;  // Twice the reach of a search, which therefore looks into eight buckets.
constexpr float min_partner_cosine = 0.75F;

// A point is in empty space if it hovers this far above what a camera saw behind it.
constexpr double empty_margin_spacings = 1.5, empty_margin_sigmas = 3;

constexpr double pattern_reach_spacings = 3;
constexpr float max_pattern = 0.1F;  // So that a few highlights and shadows do not decide.
constexpr float shade_floor = 10;    // Added to a grey value, so that the noise of dark pixels counts for little.

// Twenty bits for each axis. Cells that share a key lie a million cells apart.
std::uint64_t cell_key(const Vector3& in_cells) {
  std::uint64_t key = 0;
  for (const double value : in_cells)
    key = key << 20U | (static_cast<std::uint64_t>(std::llround(std::floor(value))) & 0xFFFFFU);
  return key;
}

class SurfelSums {
 public:
  explicit SurfelSums(double spacing_m) : spacing_m_(spacing_m) {}

  void add(const Surfel& part) {
    const std::uint64_t key = cell_key(part.position.cast<double>() / spacing_m_) << 3U | facing_of(part.normal);
    const auto [slot, is_new] = slots_.try_emplace(key, means_.size());
    if (is_new) return means_.push_back(part);
    Surfel& mean = means_[slot->second];
    mean.facets += part.facets;
    const float share = part.facets / mean.facets;
    mean.position += share * (part.position - mean.position);
    mean.normal += share * (part.normal - mean.normal);
    mean.pattern += share * (part.pattern - mean.pattern);
  }

  std::vector<Surfel> means() && {
    for (Surfel& mean : means_) mean.normal.normalize();
    return std::move(means_);
  }

 private:
  double spacing_m_;
  std::unordered_map<std::uint64_t, std::size_t> slots_;
  std::vector<Surfel> means_;
};

Image<float> shades_of(const ColourImage& image, const Surface& surface) {
  Image<float> shades(surface.facets.width(), surface.facets.height());
  const int cell_px = surface.cell_px;
  for (int y = 0; y < std::min(image.height(), shades.height() * cell_px); ++y) {
    for (int x = 0; x < std::min(image.width(), shades.width() * cell_px); ++x)
      shades(x / cell_px, y / cell_px) += image(x, y)[0] + image(x, y)[1] + image(x, y)[2];
  }
  for (float& shade : shades.pixels()) shade = std::log(shade_floor + shade / (3.0F * cell_px * cell_px));
  return shades;
}

// Taken within one image, so that the exposure drops out, and within one plane, so that the shape does.
float pattern_at(const Image<float>& shades, const Surface& surface, int x, int y, double focal_px, double spacing_m) {
  constexpr int steps = 3;
  const Facet& centre = surface.facets(x, y);
  const double reach = pattern_reach_spacings * spacing_m * focal_px / (centre.position.z() * surface.cell_px);
  const int stride = static_cast<int>(std::clamp<double>(reach / steps + 0.5, 1, shades.width()));
  float sum = 0, count = 0;
  for (int row = y - steps * stride; row <= y + steps * stride; row += stride) {
    for (int column = x - steps * stride; column <= x + steps * stride; column += stride) {
      if (!shades.contains(column, row)) continue;
      const Facet& other = surface.facets(column, row);
      if (other.normal.dot(centre.normal) < min_partner_cosine ||
          std::abs(centre.normal.dot(other.position - centre.position)) > spacing_m) {
        continue;
      }
      sum += shades(column, row);
      ++count;
    }
  }
  return std::clamp(shades(x, y) - sum / std::max(1.0F, count), -max_pattern, max_pattern);
}

}  // namespace

int facing_of(const Vector3f& normal) {
  int axis = 0;
  normal.cwiseAbs().maxCoeff(&axis);
  return 2 * axis + (normal[axis] < 0 ? 1 : 0);
}

std::vector<Surfel> thinned(std::span<const Surfel> surfels, std::size_t most) {
  std::vector<Surfel> some(std::min(most, surfels.size()));
  for (std::size_t i = 0; i < some.size(); ++i) some[i] = surfels[i * surfels.size() / some.size()];
  return some;
}

SurfelGrid::SurfelGrid(std::span<const Surfel> finer, double spacing_m) : spacing_m_(spacing_m) {
  SurfelSums sums(spacing_m);
  for (const Surfel& surfel : finer) sums.add(surfel);
  const std::vector<Surfel> means = std::move(sums).means();
  std::vector<std::pair<std::uint64_t, std::size_t>> order;
  order.reserve(means.size());
  for (const Surfel& mean : means)
    order.emplace_back(cell_key(mean.position.cast<double>() / (bucket_spacings * spacing_m)), order.size());
  std::ranges::sort(order);
  for (const auto& [key, index] : order) {
    const int slot = static_cast<int>(surfels_.size());
    buckets_.try_emplace(key, slot, slot).first->second.second = slot + 1;
    surfels_.push_back(means[index]);
  }
}

const Surfel* SurfelGrid::partner_of(const Vector3& position, const Vector3& normal) const {
  const double bucket_m = bucket_spacings * spacing_m_;
  const Vector3f at = position.cast<float>(), facing = normal.cast<float>();
  const Surfel* nearest = nullptr;
  auto least = static_cast<float>(square(bucket_m / 2));
  for (unsigned corner = 0; corner < 8; ++corner) {
    const Vector3 step((corner & 1U) - 0.5, (corner >> 1U & 1U) - 0.5, (corner >> 2U) - 0.5);
    const auto bucket = buckets_.find(cell_key(position / bucket_m + step));
    if (bucket == buckets_.end()) continue;
    for (int i = bucket->second.first; i < bucket->second.second; ++i) {
      const float distance = (surfels_[i].position - at).squaredNorm();
      if (distance >= least || surfels_[i].normal.dot(facing) < min_partner_cosine) continue;
      least = distance;
      nearest = &surfels_[i];
    }
  }
  return nearest;
}

SeenShape::SeenShape(const Setup& setup, double spacing_m, std::size_t views, const ViewAt& view_at,
                     const ImageOf& image_of)
    : setup_(&setup), has_patterns_(static_cast<bool>(image_of)) {
  SurfelSums sums(spacing_m);
  for (std::size_t index = 0; index < views; ++index) {
    const View view = view_at(index);
    if (index % (views / max_witnesses + 1) == 0) witnesses_.push_back(view);
    const ColourImage image = image_of ? image_of(view.id) : ColourImage();
    if (image_of && image.empty()) continue;
    const SE3 world_from_camera = view.camera_from_world.inverse();
    const Surface& surface = view.features->surface;
    const Image<float> shades = image_of ? shades_of(image, surface) : Image<float>();
    for (int y = 0; y < surface.facets.height(); ++y) {
      for (int x = 0; x < surface.facets.width(); ++x) {
        const Facet& facet = surface.facets(x, y);
        if (!facet.has_normal() || depth_sigma_m(facet.position.z(), setup.options.depth) > spacing_m) continue;
        sums.add({(world_from_camera * Vector3(facet.position.cast<double>())).cast<float>(),
                  world_from_camera.rotation.cast<float>() * facet.normal,
                  image_of ? pattern_at(shades, surface, x, y, setup.model.pinhole.focal_px(), spacing_m) : 0, 1});
      }
    }
  }
  levels_[0] = SurfelGrid(std::move(sums).means(), spacing_m);
  for (int level = 1; level < levels; ++level)
    levels_[level] = SurfelGrid(levels_[level - 1].surfels(), 2 * levels_[level - 1].spacing_m());
}

Vector3 SeenShape::centre() const {
  Vector3 sum = Vector3::Zero();
  for (const Surfel& surfel : surfels()) sum += surfel.position.cast<double>();
  return sum / std::max<double>(1, surfels().size());
}

bool SeenShape::is_empty_at(const Vector3& point) const {
  int balance = 0;
  for (const View& view : witnesses_) {
    const Vector3 in_camera = view.camera_from_world * point;
    const Facet* const behind = view.features->surface.facet_towards(in_camera, setup_->lens);
    if (behind == nullptr || !behind->has_normal()) continue;
    const double height_m = behind->normal.cast<double>().dot(in_camera - behind->position.cast<double>());
    const double margin_m = empty_margin_spacings * spacing_m() +
                            empty_margin_sigmas * depth_sigma_m(behind->position.z(), setup_->options.depth);
    if (height_m > -margin_m) balance += height_m > margin_m ? 1 : -1;
  }
  return balance > 0;
}

}  // namespace plumbline
