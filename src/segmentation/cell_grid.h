// The raster on which a view is segmented: about 320×240 cells of ideal pixels, so that straight lines are straight.
#pragma once

#include <span>
#include <vector>

#include "geometry/camera.h"

namespace plumbline {

// Cells are addressed by one index, row by row. A margin of empty cells spares every loop its bounds checks.
class CellGrid {
 public:
  static constexpr int margin = 8;

  explicit CellGrid(const Camera& camera);

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] int size() const { return width_ * height_; }
  // A cell from first() up to last() can be left by `margin` steps in any direction.
  [[nodiscard]] int first() const { return margin * (width_ + 1); }
  [[nodiscard]] int last() const { return size() - first(); }
  [[nodiscard]] std::array<int, 4> neighbours(int cell) const {
    return {cell - 1, cell + 1, cell - width_, cell + width_};
  }

  // Places are coordinates in cells. A cell's centre has whole numbers.
  [[nodiscard]] Vector2f place_of(int cell) const {
    return Eigen::Vector2i(cell % width_, cell / width_).cast<float>();
  }
  [[nodiscard]] Vector2f place_of_ideal(const Vector2& pixel) const {
    return ((pixel - origin_px_) / step_px_).cast<float>();
  }
  [[nodiscard]] Vector2f project(const Vector3f& point) const {
    return focal_.cwiseProduct(point.head<2>()) / point.z() + centre_;
  }
  // Any place beyond the grid gives an empty cell.
  [[nodiscard]] int cell_at(const Vector2f& place) const {
    const float x = place.x() + 0.5F, y = place.y() + 0.5F;
    const bool inside = x > 0 && y > 0 && x < static_cast<float>(width_) && y < static_cast<float>(height_);
    return inside ? static_cast<int>(y) * width_ + static_cast<int>(x) : 0;
  }

  // Rays end at a depth of one.
  [[nodiscard]] Vector3f ray(int cell) const { return {rays_x_[cell], rays_y_[cell], 1}; }
  [[nodiscard]] Vector3f ray_at(const Vector2f& place) const {
    return (place - centre_).cwiseQuotient(focal_).homogeneous();
  }
  [[nodiscard]] const Vector2f& focal() const { return focal_; }
  [[nodiscard]] float cell_rad() const { return cell_rad_; }

  // The indices of the raw pixels in a cell, or none if it lies outside the image.
  [[nodiscard]] std::span<const int> pixels_of(int cell) const {
    return std::span(pixels_).subspan(pixel_starts_[cell], pixel_starts_[cell + 1] - pixel_starts_[cell]);
  }
  [[nodiscard]] const Vector2f& place_of_pixel(int raw_pixel) const { return places_[raw_pixel]; }

 private:
  int step_px_;
  Vector2 origin_px_;
  int width_;
  int height_;
  Vector2f focal_;
  Vector2f centre_;
  float cell_rad_;
  std::vector<float> rays_x_;
  std::vector<float> rays_y_;
  std::vector<int> pixel_starts_;
  std::vector<int> pixels_;
  std::vector<Vector2f> places_;
};

}  // namespace plumbline
