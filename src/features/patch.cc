#include "features/patch.h"

#include <algorithm>
#include <cmath>

namespace plumbline {
namespace {

constexpr int window_samples = window_px * window_px;
constexpr double window_radius = (window_px - 1) / 2.0;
constexpr double patch_radius = (Patch::size - 1) / 2.0;
constexpr int max_iterations = 10;
constexpr double converged_px = 0.03;
constexpr double min_correlation = 0.8;
// Limits on the gradients' energy in their weakest direction: in grey levels² per pixel², where noise of two grey
// levels moves the answer by a quarter of a pixel, and as a share of the strongest direction's, to rule out edges.
constexpr double min_gradient_energy = 64;
constexpr double min_gradient_ratio = 0.03;

Lattice lattice_around(const Vector2& centre, const Matrix2& steps, int side) {
  const Vector2 first = centre - steps * Vector2::Constant((side - 1) / 2.0);
  return {{first.x(), first.y()}, {steps(0, 0), steps(1, 0)}, {steps(0, 1), steps(1, 1)}, side};
}

bool fixes_both_directions(const Matrix2& hessian) {
  const double mean = hessian.trace() / 2;
  const double spread = std::sqrt(square(hessian(0, 0) - mean) + square(hessian(0, 1)));
  return mean - spread >= std::max(min_gradient_energy * square(sample_unit), min_gradient_ratio * (mean + spread));
}

// A window's products with the model's value, dx and dy, as if each had a mean of zero.
Vector3 centred_products(const WindowSums& sums, const Vector3& model_means) {
  return Vector3(sums.with_value, sums.with_dx, sums.with_dy) - sums.plain * model_means;
}

}  // namespace

Patch cut_patch(const GrayImage& level, const Vector2& centre) {
  std::array<std::int16_t, sizeof(Patch::pixels)> samples;
  sample_lattice(pixels_of(level), lattice_around(centre, Matrix2::Identity(), Patch::size), samples);
  Patch patch;
  std::ranges::transform(samples, patch.pixels.begin(),
                         [](std::uint16_t sample) { return (sample + sample_unit / 2U) / sample_unit; });
  return patch;
}

Template::Template(const Patch& patch, const Matrix2& source_from_image)
    : Template({patch.pixels.data(), Patch::size, Patch::size}, Vector2::Constant(patch_radius), source_from_image) {}

Template::Template(const GrayImage& source, const Vector2& centre, const Matrix2& source_from_image)
    : Template(pixels_of(source), centre, source_from_image) {}

// Inverse-compositional Lucas-Kanade (Baker and Matthews 2004). Offset and gain are projected out of the model's
// gradients beforehand, which leaves a 2×2 system that is the same in every iteration.
Template::Template(const Pixels& source, const Vector2& centre, const Matrix2& source_from_image) {
  const Eigen::Array2d reach = window_radius * source_from_image.cwiseAbs().rowwise().sum();
  const Eigen::Array2d last(source.width - 1, source.height - 1);
  if (!((centre.array() >= reach).all() && (centre.array() + reach <= last).all())) return;

  std::array<std::int16_t, 112> samples;  // The window with a rim for the gradients, in whole vectors.
  sample_lattice(source, lattice_around(centre, source_from_image, window_px + 2), samples);
  const auto [value, dx, dy] = make_window_model(samples, model_);
  means_ = Vector3(value.plain, dx.plain, dy.plain) / window_samples;
  const Vector3 of_value = centred_products(value, means_);
  if (of_value[0] < square(sample_unit)) return;

  gradient_along_value_ = of_value.tail<2>() / of_value[0];
  Matrix2 hessian;
  hessian << centred_products(dx, means_).tail<2>(), centred_products(dy, means_).tail<2>();
  hessian = (hessian - gradient_along_value_ * of_value.tail<2>().transpose()) / 4;  // dx and dy span two pixels.
  if (!fixes_both_directions(hessian)) return;
  inverse_hessian_ = hessian.inverse();
  value_energy_ = of_value[0];
}

bool Template::fits(const GrayImage& image, const Vector2& centre) {
  const Vector2 corner = centre.array() - window_radius;
  return corner.x() >= 0 && corner.y() >= 0 && corner.x() < image.width() - window_px &&
         corner.y() < image.height() - window_px;
}

std::optional<Vector2> Template::align(const GrayImage& image, const Vector2& start) const {
  if (!is_corner()) return std::nullopt;
  Vector2 position = start, last_step = Vector2::Zero();
  for (int iteration = 0; iteration < max_iterations && fits(image, position); ++iteration) {
    const WindowSums seen =
        compare_window(pixels_of(image), position.x() - window_radius, position.y() - window_radius, model_);
    const double energy = seen.squared - square<double>(seen.plain) / window_samples;
    if (energy < square(sample_unit)) break;
    const Vector3 products = centred_products(seen, means_);
    const double gain = std::sqrt(energy / value_energy_);
    Vector2 step = inverse_hessian_ * (gradient_along_value_ * products[0] - products.tail<2>()) / (2 * gain);
    // Central differences understate sharp detail, so steps overshoot there and the answer lies between two of them.
    if (step.dot(last_step) < 0) step *= last_step.norm() / (last_step.norm() + step.norm());
    position += step;
    last_step = step;
    if ((position - start).squaredNorm() > square(max_shift_px)) break;
    if (step.squaredNorm() < square(converged_px))
      return products[0] >= min_correlation * gain * value_energy_ ? std::optional(position) : std::nullopt;
  }
  return std::nullopt;
}

// A level on which the point is no corner, or too near the border, is passed over.
std::optional<Vector2> follow_between(const Pyramid& from, const Vector2& point, const Pyramid& to,
                                      const Vector2& guess, int finest_level) {
  Vector2 position = guess;
  std::optional<Vector2> aligned;
  for (int level = to.levels() - 1; level >= finest_level; --level) {
    const Template look(from.image(level), from.from_base(level, point));
    aligned = look.align(to.image(level), to.from_base(level, position));
    if (aligned) position = to.to_base(level, *aligned);
  }
  return aligned ? std::optional(position) : std::nullopt;
}

}  // namespace plumbline
