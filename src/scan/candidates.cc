#include "scan/candidates.h"

#include "scan/pixels.h"

namespace plumbline {
namespace {

constexpr float min_facing_cosine = 0.05F;
constexpr float max_surface_slope = 4;         // Depth across a cell, over its width, that is still one surface.
constexpr float hidden_depth_share = 0.01F;    // Beyond the tolerance, behind the mesh.
constexpr float disputed_depth_share = 0.04F;  // Likewise, from the photo's own depth.
constexpr float silhouette_cost = 0.5F;        // A pixel or two away, the photo shows something else.
constexpr float disputed_cost = 1.5F;          // Someone may have walked by.
constexpr float image_corner_cost = 0.25F;     // Lenses are darkest, softest and least well known there.
constexpr float blown_cost = 0.5F;             // No gain brings back what a photo shows as pure white.
constexpr float blown_level = 250;
constexpr float look_spacing_cells = 3;
constexpr float slant_weight = 0.8F;

struct Projected {
  Vector2f cell = Vector2f::Zero();
  float depth_m = 0;  // Zero outside the image.
};

// Ordered from good to bad.
enum class Sight { clear, by_silhouette, disputed, hidden };

// The mesh as one photo sees it.
class MeshInPhoto {
 public:
  MeshInPhoto(const Mesh& mesh, const Photo& photo, const Lens& lens, float tolerance_m)
      : mesh_(mesh),
        photo_(photo),
        lens_(lens),
        tolerance_m_(tolerance_m),
        camera_(photo.camera_from_world.inverse().translation.cast<float>()),
        vertices_(mesh.vertices.size()),
        nearest_m_(photo.coarse_depth.width(), photo.coarse_depth.height(), INFINITY),
        sights_(mesh.vertices.size(), Sight::hidden) {
    for (std::uint32_t vertex = 0; vertex < vertices_.size(); ++vertex)
      vertices_[vertex] = project(photo.camera_from_world * position_at(mesh, vertex).cast<double>());
    draw_depths();
    for (std::uint32_t vertex = 0; vertex < vertices_.size(); ++vertex) {
      if (vertices_[vertex].depth_m > 0) sights_[vertex] = sight_of(position_at(mesh, vertex), normal_at(mesh, vertex));
    }
  }

  [[nodiscard]] std::optional<Candidate> judge(const Triangle& triangle) const {
    Sight sight = std::max({sights_[triangle[0]], sights_[triangle[1]], sights_[triangle[2]]});
    if (sight == Sight::hidden) return std::nullopt;
    const Vector3f centre = triangle_centre(mesh_, triangle);
    const Vector3f own_normal = area_vector(mesh_, triangle).normalized(), towards = (camera_ - centre).normalized();
    if (own_normal.dot(towards) < min_facing_cosine) return std::nullopt;
    sight = std::max(sight, sight_of(centre, own_normal));
    if (sight == Sight::hidden) return std::nullopt;

    if (sight != Sight::disputed && is_crossed(triangle, own_normal)) sight = Sight::disputed;

    // The smooth normal, or every bump would choose another photo.
    Vector3f normal = Vector3f::Zero();
    for (const std::uint32_t vertex : triangle) normal += normal_at(mesh_, vertex);
    const float cosine = std::max(normal.normalized().dot(towards), min_facing_cosine);
    const Vector3 in_camera = photo_.camera_from_world * centre.cast<double>();
    const Vector2f size(nearest_m_.width(), nearest_m_.height());
    const Vector2f off_centre = 2 * vertices_[triangle[0]].cell.cwiseQuotient(size).array() - 1;
    const float doubt = sight == Sight::clear ? 0 : sight == Sight::disputed ? disputed_cost : silhouette_cost;
    const Vector2f cell = (vertices_[triangle[0]].cell + vertices_[triangle[1]].cell + vertices_[triangle[2]].cell) / 3;
    const float glare = sample_linear(photo_.coarse_colour, cell).mean() > blown_level ? blown_cost : 0;
    const float detail_m = photo_.edge_px * static_cast<float>(lens_.pixel_size_m(in_camera));
    return Candidate{.cost = std::log(detail_m) - slant_weight * std::log(cosine) + doubt + glare +
                             image_corner_cost * square(off_centre.squaredNorm() / 2),
                     .is_clear = sight == Sight::clear};
  }

 private:
  [[nodiscard]] Projected project(const Vector3& in_camera) const {
    const std::optional<Vector2> pixel = lens_.find_in_image(in_camera);
    if (!pixel) return {};
    return {in_shrunk(pixel->cast<float>(), photo_.cell_px), static_cast<float>(in_camera.z())};
  }

  // Something nearer may pass between the corners of a large triangle.
  [[nodiscard]] bool is_crossed(const Triangle& triangle, const Vector3f& normal) const {
    Eigen::AlignedBox2f cells;
    for (const std::uint32_t vertex : triangle) cells.extend(vertices_[vertex].cell);
    const int steps = static_cast<int>(cells.sizes().maxCoeff() / look_spacing_cells);
    for (int i = 0; steps > 1 && i <= steps; ++i) {
      for (int j = 0; i + j <= steps; ++j) {
        const Vector3f weights = Eigen::Vector3i(i, j, steps - i - j).cast<float>() / steps;
        if (sight_of(point_in(mesh_, triangle, weights), normal) >= Sight::disputed) return true;
      }
    }
    return false;
  }

  void draw_depths() {
    for (const Triangle& triangle : mesh_.triangles) {
      const Projected &a = vertices_[triangle[0]], &b = vertices_[triangle[1]], &c = vertices_[triangle[2]];
      if (a.depth_m == 0 || b.depth_m == 0 || c.depth_m == 0) continue;
      const Vector3f depths_m(a.depth_m, b.depth_m, c.depth_m);
      rasterise({a.cell, b.cell, c.cell}, nearest_m_.width(), nearest_m_.height(), 0,
                [&](int x, int y, const Vector3f& weights) {
                  nearest_m_(x, y) = std::min(nearest_m_(x, y), weights.dot(depths_m));
                });
    }
  }

  [[nodiscard]] float depth_near(const DepthImage& depths_m, const Vector2f& cell, int dx = 0, int dy = 0) const {
    const Vector2f rounded = cell.array() + 0.5F;
    return depths_m(std::clamp(static_cast<int>(rounded.x()) + dx, 0, nearest_m_.width() - 1),
                    std::clamp(static_cast<int>(rounded.y()) + dy, 0, nearest_m_.height() - 1));
  }

  [[nodiscard]] Sight sight_of(const Vector3f& point, const Vector3f& normal) const {
    const Vector3 in_camera = photo_.camera_from_world * point.cast<double>();
    const auto [cell, depth_m] = project(in_camera);
    if (depth_m == 0) return Sight::hidden;
    const float cosine = std::abs(normal.dot((camera_ - point).normalized()));
    const float slope = std::min(std::sqrt(std::max(1 - square(cosine), 0.0F)) / (cosine + 1e-3F), max_surface_slope);
    const float step_m = slope * photo_.cell_px * static_cast<float>(lens_.pixel_size_m(in_camera));
    const float own_from_m = depth_m * (1 - hidden_depth_share) - tolerance_m_ - step_m;
    if (depth_near(nearest_m_, cell) < own_from_m) return Sight::hidden;

    const Projected measured = project(photo_.depth_from_colour * in_camera);
    const float measured_m = measured.depth_m > 0 ? depth_near(photo_.coarse_depth, measured.cell) : 0;
    const float dispute_m = disputed_depth_share * depth_m + tolerance_m_ + step_m;
    if (measured_m > 0 && measured_m < measured.depth_m - dispute_m) return Sight::disputed;
    if (measured_m > measured.depth_m + dispute_m) return Sight::by_silhouette;
    for (const auto& [dx, dy] : {std::array{-1, -1}, {1, -1}, {-1, 1}, {1, 1}}) {
      if (depth_near(nearest_m_, cell, dx, dy) < own_from_m - 2 * step_m) return Sight::by_silhouette;
    }
    return Sight::clear;
  }

  const Mesh& mesh_;
  const Photo& photo_;
  const Lens& lens_;
  float tolerance_m_;
  Vector3f camera_;
  std::vector<Projected> vertices_;
  DepthImage nearest_m_;
  std::vector<Sight> sights_;
};

}  // namespace

void Candidates::offer(const Candidate& candidate) {
  if (count_ == capacity && candidate.cost >= items_.back().cost) return;
  std::size_t place = count_ < capacity ? count_++ : capacity - 1;
  for (; place > 0 && items_[place - 1].cost > candidate.cost; --place) items_[place] = items_[place - 1];
  items_[place] = candidate;
}

int Candidates::find(int photo) const {
  for (std::size_t place = 0; place < count_; ++place) {
    if (items_[place].photo == photo) return static_cast<int>(place);
  }
  return -1;
}

std::vector<Candidates> find_candidates(const Mesh& mesh, std::span<const Photo> photos, const Lens& lens,
                                        double tolerance_m, const ProgressReport& progress) {
  std::vector<Candidates> candidates(mesh.triangles.size());
  for (int photo = 0; photo < std::ssize(photos); ++photo) {
    const MeshInPhoto seen(mesh, photos[photo], lens, static_cast<float>(tolerance_m));
    for (std::size_t triangle = 0; triangle < candidates.size(); ++triangle) {
      if (const std::optional<Candidate> found = seen.judge(mesh.triangles[triangle]))
        candidates[triangle].offer({photo, found->cost, found->is_clear});
    }
    progress("choosing views", photo + 1, photos.size());
  }
  return candidates;
}

}  // namespace plumbline
