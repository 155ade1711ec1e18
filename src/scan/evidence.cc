#include "scan/evidence.h"

#include "scan/pixels.h"

namespace plumbline {
namespace {

constexpr int widths_per_gap = 80;  // The widest gap is this many times narrower than the image.
constexpr float max_gap_depth_share = 0.03F;

constexpr float seen_through_depth_share = 0.03F;  // Beyond the tolerance.

// Along one row or column. In inverse depth a plane is linear.
void bridge_line(float* first, int count, int stride, int max_gap) {
  const auto at = [&](int i) -> float& { return first[i * stride]; };
  for (int last = -1, i = 0; i < count; ++i) {
    if (!(at(i) > 0)) continue;
    if (last >= 0 && i - last <= max_gap + 1 && std::abs(at(i) - at(last)) < max_gap_depth_share * at(i)) {
      for (int k = last + 1; k < i; ++k) at(k) = (i - last) / ((i - k) / at(last) + (k - last) / at(i));
    }
    last = i;
  }
}

// 1 if the photo's depth has the point or one beside it, -1 if all around it lies farther, and else 0.
int vote_on(const Vector3& point, const Photo& photo, const SE3& depth_from_world, const Lens& lens,
            float tolerance_m) {
  const Vector3 in_camera = depth_from_world * point;
  const std::optional<Vector2> pixel = lens.find_in_image(in_camera);
  if (!pixel) return 0;
  const DepthImage& depths_m = photo.coarse_depth;
  const Eigen::Array2i cell = (in_shrunk(pixel->cast<float>(), photo.cell_px).array() + 0.5F).cast<int>();
  if (cell.minCoeff() < 1 || cell.x() + 1 >= depths_m.width() || cell.y() + 1 >= depths_m.height()) return 0;
  const auto depth_m = static_cast<float>(in_camera.z());
  const float margin_m = tolerance_m + seen_through_depth_share * depth_m;
  int farther = 0;
  for (int i = 0; i < 9; ++i) {
    const float measured_m = depths_m(cell.x() + i % 3 - 1, cell.y() + i / 3 - 1);
    if (measured_m > 0 && std::abs(measured_m - depth_m) <= margin_m) return 1;
    farther += measured_m > depth_m ? 1 : 0;
  }
  return farther == 9 ? -1 : 0;
}

}  // namespace

void bridge_gaps(DepthImage& depth) {
  const int width = depth.width(), height = depth.height(), max_gap = width / widths_per_gap;
  for (int y = 0; y < height; ++y) bridge_line(depth.row(y), width, 1, max_gap);
  for (int x = 0; x < width; ++x) bridge_line(depth.row(0) + x, height, width, max_gap);
}

void remove_ghosts(Mesh& mesh, std::span<const Photo> photos, const Lens& lens, double tolerance_m) {
  std::vector<Vector3> centres;
  centres.reserve(mesh.triangles.size());
  for (const Triangle& triangle : mesh.triangles) centres.emplace_back(triangle_centre(mesh, triangle).cast<double>());
  std::vector<int> votes(centres.size());
  for (const Photo& photo : photos) {
    const SE3 depth_from_world = photo.depth_from_colour * photo.camera_from_world;
    for (std::size_t i = 0; i < votes.size(); ++i)
      votes[i] += vote_on(centres[i], photo, depth_from_world, lens, static_cast<float>(tolerance_m));
  }
  std::size_t kept = 0;
  for (std::size_t i = 0; i < votes.size(); ++i) {
    if (votes[i] >= 0) mesh.triangles[kept++] = mesh.triangles[i];
  }
  mesh.triangles.resize(kept);
  drop_unused_vertices(mesh);
}

}  // namespace plumbline
