#include "sim/renderer.h"

#include <algorithm>

#include "geometry/camera.h"
#include "sim/ray_casting.h"

namespace plumbline {
namespace {

constexpr int tile_px = 16;
static_assert(square(tile_px) <= RayBundle::capacity);

// Samples lie on the lattice (i, 7 i) / 32. No two share a row or a column, so an upright or level edge is placed to a
// 32nd of a pixel.
constexpr int edge_samples = 32;
constexpr int lattice_step = 7;

constexpr double image_circle_cosine = 0.087;  // Of 85°.

// A lens does not fold, so the rays of a rectangle's outline enclose those inside.
Eigen::AlignedBox2f bounds_of(const Image<Vector2f>& rays, int left, int top, int right, int bottom) {
  Eigen::AlignedBox2f bounds;
  for (int x = left; x <= right; ++x) bounds.extend(rays(x, top)).extend(rays(x, bottom));
  for (int y = top; y <= bottom; ++y) bounds.extend(rays(left, y)).extend(rays(right, y));
  return bounds;
}

// One view in the making: first what each pixel's centre hits, then its colour.
class View {
 public:
  View(const Image<Vector2f>& rays, const Scene& scene, const SE3& world_from_camera)
      : rays_(rays),
        width_(rays.width() - 1),
        height_(rays.height() - 1),
        sky_(Eigen::Array4i(scene.sky[0], scene.sky[1], scene.sky[2], 0).cast<float>()),
        surfaces_(width_, height_),
        result_{{width_, height_}, {width_, height_}, {width_, height_}, {width_, height_}} {
    const Eigen::AlignedBox2f all_rays = bounds_of(rays, 0, 0, width_, height_);
    for (const Solid& solid : scene.solids) {
      if (const PlacedSolid placed(solid, world_from_camera); placed.may_cover(all_rays)) solids_.push_back(placed);
    }
    std::ranges::stable_sort(solids_, {}, &PlacedSolid::nearest_m);
  }

  Rendering render() && {
    for (int y = 0; y < height_; y += tile_px) {
      for (int x = 0; x < width_; x += tile_px) cast_tile(x, y);
    }
    for (int y = 0; y < height_; ++y) shade_row(y);
    return std::move(result_);
  }

 private:
  // Tries the solids that reach into the tile, from near to far, until the rest are hidden.
  void cast_tile(int left, int top) {
    const int right = std::min(left + tile_px, width_), bottom = std::min(top + tile_px, height_);
    const Eigen::AlignedBox2f bounds = bounds_of(rays_, left, top, right, bottom);
    int count = 0;
    for (int y = top; y < bottom; ++y) {
      for (int x = left; x < right; ++x, ++count) {
        bundle_.x[count] = rays_(x, y).x();
        bundle_.y[count] = rays_(x, y).y();
      }
    }
    bundle_.size = count;
    bundle_.forget_hits();
    float farthest_m = std::numeric_limits<float>::infinity();
    for (int solid = 0; solid < std::ssize(solids_) && solids_[solid].nearest_m() < farthest_m; ++solid) {
      if (!solids_[solid].may_cover(bounds)) continue;
      solids_[solid].intersect(bundle_, solid);
      farthest_m = Eigen::Map<Eigen::ArrayXf>(bundle_.depth_m.data(), count).maxCoeff();
    }
    for (int y = top, i = 0; y < bottom; ++y) {
      for (int x = left; x < right; ++x, ++i) {
        surfaces_(x, y) = bundle_.surface[i];
        if (bundle_.surface[i] != SmoothPiece::none) result_.depth(x, y) = bundle_.depth_m[i];
      }
    }
  }

  [[nodiscard]] Shading shade(int surface, const Vector2f& ray, float depth_m, int x, int y) const {
    if (surface == SmoothPiece::none) return {sky_, 0};
    const Vector2f pixel_size(rays_(x + 1, y).x() - rays_(x, y).x(), rays_(x, y + 1).y() - rays_(x, y).y());
    return solids_[SmoothPiece::solid_of(surface)].shade(SmoothPiece::face_of(surface), ray, depth_m, pixel_size);
  }

  void shade_row(int y) {
    const int *above = surfaces_.row(std::max(y - 1, 0)), *row = surfaces_.row(y),
              *below = surfaces_.row(std::min(y + 1, height_ - 1));
    for (int x = 0; x < width_; ++x) {
      const int surface = row[x], left = std::max(x - 1, 0), right = std::min(x + 1, width_ - 1);
      Shading shading = shade(surface, rays_(x, y), result_.depth(x, y), x, y);
      const auto differs = [&](const int* line) {
        return line[left] != surface || line[x] != surface || line[right] != surface;
      };
      if (differs(above) || differs(row) || differs(below)) {
        shading.colour = supersample(
            x, y,
            {above[left], above[x], above[right], row[left], surface, row[right], below[left], below[x], below[right]},
            shading.colour);
      }
      result_.incidence_cosines(x, y) = shading.incidence_cosine;
      if (surface != SmoothPiece::none) result_.objects(x, y) = solids_[SmoothPiece::solid_of(surface)].object();
      const Eigen::Array4i levels = (shading.colour + 0.5F).max(0).min(255).cast<int>();
      std::copy_n(levels.data(), 3, result_.colour(x, y).begin());
    }
  }

  // Shares a pixel out among the solids seen around it. Materials filter themselves, so each surface is shaded once.
  Radiance supersample(int x, int y, std::array<int, 9> around, const Radiance& centre_colour) {
    const Vector2f centre = rays_(x, y), right = rays_(x + 1, y) - centre, down = rays_(x, y + 1) - centre;
    for (int i = 0; i < edge_samples; ++i) {
      const auto offset = [](int step) {
        return (static_cast<float>(step % edge_samples) + 0.5F) / edge_samples - 0.5F;
      };
      bundle_.x[i] = centre.x() + offset(i) * right.x() + offset(i * lattice_step + 3) * down.x();
      bundle_.y[i] = centre.y() + offset(i) * right.y() + offset(i * lattice_step + 3) * down.y();
    }
    bundle_.size = edge_samples;
    bundle_.forget_hits();
    for (int& surface : around) surface = SmoothPiece::solid_of(surface);
    for (const int& solid : around) {
      if (solid >= 0 && &*std::ranges::find(around, solid) == &solid) solids_[solid].intersect(bundle_, solid);
    }

    const std::span surfaces(bundle_.surface.data(), edge_samples);
    constexpr int counted = SmoothPiece::none - 1;
    Radiance sum = Radiance::Zero();
    for (int i = 0; i < edge_samples; ++i) {
      const int surface = surfaces[i];
      if (surface == counted) continue;
      const Radiance colour = surface == surfaces_(x, y)
                                  ? centre_colour
                                  : shade(surface, {bundle_.x[i], bundle_.y[i]}, bundle_.depth_m[i], x, y).colour;
      sum += colour * static_cast<float>(std::ranges::count(surfaces, surface));
      for (int& other : surfaces) other = other == surface ? counted : other;
    }
    return sum / edge_samples;
  }

  const Image<Vector2f>& rays_;
  int width_;
  int height_;
  Radiance sky_;
  std::vector<PlacedSolid> solids_;  // In view, nearest first.
  Image<int> surfaces_;
  RayBundle bundle_{};
  Rendering result_;
};

}  // namespace

Renderer::Renderer(const Camera& camera) : rays_(camera.width + 1, camera.height + 1, Vector2f::Zero()) {
  const Lens lens(camera);
  for (int y = 0; y < rays_.height(); ++y) {
    for (int x = 0; x < rays_.width(); ++x) {
      const Vector3 ray = lens.ray_through(Vector2(x, y));
      const bool is_lit = ray.z() >= image_circle_cosine;
      // A dark pixel gets a ray just beyond the rim, so that the rays still do not fold.
      const Vector2 slope =
          is_lit ? Vector2(ray.hnormalized())
                 : ray.head<2>().normalized() * (1 / image_circle_cosine + image_circle_cosine - ray.z());
      rays_(x, y) = slope.cast<float>();
      if (!is_lit && x < camera.width && y < camera.height) dark_pixels_.push_back(y * camera.width + x);
    }
  }
}

Rendering Renderer::render(const Scene& scene, const SE3& world_from_camera) const {
  Rendering rendering = View(rays_, scene, world_from_camera).render();
  for (const int pixel : dark_pixels_) {
    rendering.colour.pixels()[pixel] = {};
    rendering.depth.pixels()[pixel] = rendering.incidence_cosines.pixels()[pixel] = 0;
    rendering.objects.pixels()[pixel] = 0;
  }
  return rendering;
}

Frame to_frame(Rendering rendering, std::int64_t time_ns) {
  const auto owner = std::make_shared<const Rendering>(std::move(rendering));
  const int width = owner->colour.width(), height = owner->colour.height();
  return {.time_ns = time_ns,
          .image = {.data = owner->colour.row(0), .width = width, .height = height, .format = PixelFormat::rgb8},
          .depth = {.data = owner->depth.row(0), .width = width, .height = height, .format = PixelFormat::depth_float},
          .storage = owner};
}

}  // namespace plumbline
