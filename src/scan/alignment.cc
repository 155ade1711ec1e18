#include "scan/alignment.h"

#include <Eigen/Cholesky>
#include <utility>

#include "base/random.h"
#include "scan/pixels.h"

namespace plumbline {
namespace {

// From coarse to fine: the side of a pixel in cells of the photo's coarse images, and the sweeps over all photos.
struct AlignmentLevel {
  float cells;
  int sweeps;
};
constexpr std::array<AlignmentLevel, 3> alignment_levels{{{2, 3}, {1, 3}, {0.5F, 3}}};

constexpr float probe_spacing_in_details = 1.5F;
constexpr double max_probes = 600'000;
constexpr std::size_t max_photos_per_probe = 10;
constexpr float outlier_contrast = 12;  // In the units of contrast_of().

// What the warp's shifts cost, in squared contrast for each squared pixel of a level.
constexpr float bending_stiffness = 3000;
constexpr float shifting_stiffness = 100;

using ContrastImage = Image<std::int8_t>;

Image<float> blurred(Image<float> image, int passes) {
  for (int pass = 0; pass < 2 * passes; ++pass) {
    Image<float> turned(image.height(), image.width());
    for (int y = 0; y < image.height(); ++y) {
      const float* const row = image.row(y);
      for (int x = 0; x < image.width(); ++x)
        turned(y, x) = (row[std::max(x - 1, 0)] + 2 * row[x] + row[std::min(x + 1, image.width() - 1)]) / 4;
    }
    image = std::move(turned);
  }
  return image;
}

// A band of the image's detail over its brightness, which no exposure changes.
ContrastImage contrast_of(const ColourImage& image) {
  constexpr float units = 300, dark_level = 60;
  Image<float> grey(image.width(), image.height());
  std::ranges::transform(image.pixels(), grey.pixels().begin(), [](const Rgb& rgb) { return to_levels(rgb).mean(); });
  const Image<float> fine = blurred(grey, 1), coarse = blurred(fine, 5);
  ContrastImage contrast(image.width(), image.height());
  for (std::size_t i = 0; i < grey.pixels().size(); ++i) {
    const float value = units * (fine.pixels()[i] - coarse.pixels()[i]) / (coarse.pixels()[i] + dark_level);
    contrast.pixels()[i] = static_cast<std::int8_t>(std::clamp(value + std::copysign(0.5F, value), -127.0F, 127.0F));
  }
  return contrast;
}

struct Reading {
  float contrast = 0;
  Vector2f gradient = Vector2f::Zero();
};

Reading read_contrast(const ContrastImage& image, const Vector2f& pixel) {
  if (pixel.minCoeff() < 1 || pixel.x() >= image.width() - 2 || pixel.y() >= image.height() - 2) return {};
  const int x = static_cast<int>(pixel.x()), y = static_cast<int>(pixel.y()), down = image.width();
  const float u = pixel.x() - x, v = pixel.y() - y;
  const auto at = [&, first = &image(x, y)](int offset) {
    const std::int8_t* const p = first + offset;
    return (1 - v) * (p[0] + u * (p[1] - p[0])) + v * (p[down] + u * (p[down + 1] - p[down]));
  };
  return {at(0), Vector2f(at(1) - at(-1), at(down) - at(-down)) / 2};
}

// A probe is a point on the mesh, at which photos are compared.
struct ProbeInPhoto {
  int probe;
  Vector2f pixel;
  float weight;
  float contrast = 0;  // As it has entered the probe's sum.
};

struct ProbeSum {
  float contrast = 0;
  float weight = 0;
};

class Aligner {
 public:
  Aligner(std::span<Photo> photos, const Mesh& mesh, std::span<const Candidates> candidates, const Lens& lens)
      : photos_(photos), seen_(photos.size()), images_(photos.size()) {
    std::vector<double> due(candidates.size());
    double total = 0;
    for (std::size_t i = 0; i < due.size(); ++i) {
      if (candidates[i].all().size() < 2) continue;
      const float spacing_m = probe_spacing_in_details * std::exp(candidates[i].all()[0].cost);
      total += due[i] = area_vector(mesh, mesh.triangles[i]).norm() / square(spacing_m);
    }
    Random random(1);
    double owed = 0;
    for (std::size_t i = 0; i < due.size(); ++i) {
      owed += due[i] * max_probes / std::max(total, max_probes);
      const int count = static_cast<int>(owed);
      owed -= count;
      for (int probe = 0; probe < count; ++probe) {
        const auto reach = static_cast<float>(std::sqrt(random.uniform())), side = static_cast<float>(random.uniform());
        add_probe(point_in(mesh, mesh.triangles[i], {1 - reach, reach * side, reach * (1 - side)}), candidates[i],
                  lens);
      }
    }
  }

  void start_level(const AlignmentLevel& level) {
    factor_ = std::max(1, static_cast<int>(level.cells * photos_[0].cell_px));
    std::ranges::fill(sums_, ProbeSum{});
    for (std::size_t index = 0; index < photos_.size(); ++index) {
      if (seen_[index].empty()) continue;
      const Photo& photo = photos_[index];
      images_[index] = contrast_of(level.cells < 1 ? shrink(photo.decode(), factor_)
                                                   : shrink(photo.coarse_colour, factor_ / photo.cell_px));
      for (ProbeInPhoto& seen : seen_[index]) {
        seen.contrast = 0;
        sums_[seen.probe].weight += seen.weight;
      }
      renew_sums(index);
    }
  }

  // One step of Gauss-Newton towards the mean of the other photos.
  void improve(std::size_t index) {
    if (seen_[index].empty()) return;
    Warp& warp = photos_[index].warp;
    Eigen::MatrixXf hessian = Eigen::MatrixXf::Zero(2 * Warp::nodes, 2 * Warp::nodes);
    Eigen::VectorXf gradient = Eigen::VectorXf::Zero(2 * Warp::nodes);
    for (const ProbeInPhoto& seen : seen_[index]) {
      const Warp::Stencil stencil = warp.stencil_at(seen.pixel);
      const Reading own = read_contrast(images_[index], in_shrunk(seen.pixel + warp.shift_of(stencil), factor_));
      if (own.gradient.squaredNorm() < 1) continue;
      const float others = sums_[seen.probe].weight - seen.weight;
      const float residual = own.contrast - (sums_[seen.probe].contrast - seen.weight * seen.contrast) / others;
      const float weight = others / (others + seen.weight) / (1 + square(residual / outlier_contrast));
      const Eigen::Matrix2f outer = weight * own.gradient * own.gradient.transpose();
      for (int i = 0; i < 4; ++i) {
        gradient.segment<2>(2 * stencil.nodes[i]) += weight * stencil.weights[i] * residual * own.gradient;
        for (int j = 0; j <= i; ++j)
          hessian.block<2, 2>(2 * stencil.nodes[i], 2 * stencil.nodes[j]) +=
              stencil.weights[i] * stencil.weights[j] * outer;
      }
    }
    add_stiffness(warp, hessian, gradient);
    const Eigen::VectorXf step = hessian.llt().solve(-gradient);
    if (!step.allFinite()) return;
    for (int node = 0; node < Warp::nodes; ++node)
      warp.shifts_px[node] += factor_ * step.segment<2>(2 * node).cwiseMin(1).cwiseMax(-1);
    renew_sums(index);
  }

 private:
  void add_probe(const Vector3f& point, const Candidates& candidates, const Lens& lens) {
    constexpr float max_excess_cost = 1.5F;
    std::vector<std::pair<int, ProbeInPhoto>> found;
    for (const Candidate& candidate : candidates.all()) {
      const float excess = candidate.cost - candidates.all()[0].cost;
      if (!candidate.is_clear || excess > max_excess_cost || found.size() == max_photos_per_probe) continue;
      if (const std::optional<Vector2f> pixel = photos_[candidate.photo].find(point, lens))
        found.push_back({candidate.photo, {static_cast<int>(sums_.size()), *pixel, std::exp(-excess)}});
    }
    if (found.size() < 2) return;
    sums_.emplace_back();
    for (const auto& [photo, seen] : found) seen_[photo].push_back(seen);
  }

  void renew_sums(std::size_t index) {
    for (ProbeInPhoto& seen : seen_[index]) {
      const float now = read_contrast(images_[index], in_shrunk(photos_[index].warp(seen.pixel), factor_)).contrast;
      sums_[seen.probe].contrast += seen.weight * (now - std::exchange(seen.contrast, now));
    }
  }

  // Fills the lower triangle.
  void add_stiffness(const Warp& warp, Eigen::MatrixXf& hessian, Eigen::VectorXf& gradient) const {
    for (int node = 0; node < Warp::nodes; ++node) {
      hessian.diagonal().segment<2>(2 * node).array() += shifting_stiffness;
      gradient.segment<2>(2 * node) += shifting_stiffness / factor_ * warp.shifts_px[node];
      for (const int other : {node % Warp::columns > 0 ? node - 1 : -1, node - Warp::columns}) {
        if (other < 0) continue;
        const Vector2f pull = bending_stiffness / factor_ * (warp.shifts_px[node] - warp.shifts_px[other]);
        for (int axis = 0; axis < 2; ++axis) {
          const int i = 2 * node + axis, j = 2 * other + axis;
          hessian(i, i) += bending_stiffness;
          hessian(j, j) += bending_stiffness;
          hessian(i, j) -= bending_stiffness;
          gradient[i] += pull[axis];
          gradient[j] -= pull[axis];
        }
      }
    }
  }

  std::span<Photo> photos_;
  std::vector<std::vector<ProbeInPhoto>> seen_;
  std::vector<ContrastImage> images_;
  std::vector<ProbeSum> sums_;
  int factor_ = 1;  // Raw pixels in one of the level's.
};

}  // namespace

void align_photos(std::span<Photo> photos, const Mesh& mesh, std::span<const Candidates> candidates, const Lens& lens,
                  const ProgressReport& progress) {
  if (photos.empty()) return;
  Aligner aligner(photos, mesh, candidates, lens);
  std::size_t done = 0, sweeps = 0;
  for (const AlignmentLevel& level : alignment_levels) sweeps += level.sweeps;
  for (const AlignmentLevel& level : alignment_levels) {
    aligner.start_level(level);
    for (int sweep = 0; sweep < level.sweeps; ++sweep) {
      for (std::size_t photo = 0; photo < photos.size(); ++photo) {
        aligner.improve(photo);
        progress("aligning photos", ++done / sweeps, photos.size());
      }
    }
  }
}

}  // namespace plumbline
