#include "scan/colmap.h"

#include <fmt/format.h>
#include <unistd.h>

#include <set>

#include "base/median.h"
#include "geometry/camera.h"
#include "io/atomic_file.h"
#include "io/image_codecs.h"
#include "io/input_file.h"
#include "io/timestamp.h"
#include "scan/pixels.h"
#include "sparse/keyframe.h"

namespace plumbline {
namespace {

// An image is left out if a sharper one differs from it by less than this. A blurred one has to differ by more.
constexpr double min_view_change_rad = 0.08;
constexpr double min_blurred_view_change_rad = 0.3;
constexpr float blurred_edge_ratio = 1.25F;  // To the median image's.

constexpr double max_half_view_tangent = 1.4;  // 54°. Beyond it a pinhole stretches a fisheye's pixels too far.
constexpr int image_quality = 95;

constexpr double max_reprojection_error_px = 2;
constexpr double position_sigma_per_depth = 0.02;  // How firmly a point is held where SLAM, which had depth, put it.

struct ShotQuality {
  int shot;
  float edge_px;
  double depth_m;
};

double typical_depth_m(const DepthImage& depth) {
  constexpr std::size_t step = 37;
  std::vector<float> depths_m;
  for (std::size_t i = 0; i < depth.pixels().size(); i += step) {
    if (depth.pixels()[i] > 0) depths_m.push_back(depth.pixels()[i]);
  }
  if (depths_m.empty()) return 1;
  return upper_median(std::move(depths_m));
}

std::vector<int> sharp_and_spread(std::span<const PosedShot> shots, const ProgressReport& progress) {
  std::vector<ShotQuality> qualities;
  for (int shot = 0; shot < std::ssize(shots); ++shot) {
    if (const std::optional<RgbdImage> images = shots[shot].read())
      qualities.push_back({shot, edge_width_px(images->colour), typical_depth_m(images->depth)});
    progress("choosing images", shot + 1, shots.size());
  }
  std::ranges::stable_sort(qualities, {}, &ShotQuality::edge_px);
  std::vector<int> chosen;
  for (const ShotQuality& own : qualities) {
    const bool is_blurred = own.edge_px > blurred_edge_ratio * qualities[qualities.size() / 2].edge_px;
    const auto is_alike = [&](int other) {
      return view_change_rad(shots[own.shot].camera_from_world, shots[other].camera_from_world, own.depth_m) <
             (is_blurred ? min_blurred_view_change_rad : min_view_change_rad);
    };
    if (std::ranges::none_of(chosen, is_alike)) chosen.push_back(own.shot);
  }
  std::ranges::sort(chosen);
  return chosen;
}

// The widest pinhole of the camera's size that has no blank pixel. Some tools ignore the principal point, so it lies in
// the middle.
Pinhole undistorted_camera(const Lens& lens) {
  constexpr double zoom_step = 1.002, max_zoom = 8;
  constexpr int checks_per_side = 32;
  Pinhole pinhole = lens.pinhole();
  pinhole.cx = (pinhole.width - 1) / 2.0;
  pinhole.cy = (pinhole.height - 1) / 2.0;
  pinhole.fx = pinhole.fy = std::max(pinhole.cx, pinhole.cy) / max_half_view_tangent;
  const auto is_filled = [&] {
    for (int i = 0; i <= checks_per_side; ++i) {
      const double share = 2.0 * i / checks_per_side;
      for (const Vector2& place : {Vector2(share, 0), Vector2(share, 2), Vector2(0, share), Vector2(2, share)}) {
        if (!lens.find_in_image(pinhole.backproject({place.x() * pinhole.cx, place.y() * pinhole.cy}, 1))) return false;
      }
    }
    return true;
  };
  while (!is_filled() && pinhole.fx < max_zoom * lens.pinhole().focal_px()) pinhole.fx = pinhole.fy *= zoom_step;
  return pinhole;
}

Image<Vector2f> raw_pixels_of(const Pinhole& pinhole, const Lens& lens) {
  Image<Vector2f> raw(pinhole.width, pinhole.height, Vector2f::Zero());
  for (int y = 0; y < raw.height(); ++y) {
    for (int x = 0; x < raw.width(); ++x)
      raw(x, y) = lens.distort(lens.pinhole().project(pinhole.backproject(Vector2(x, y), 1))).cast<float>();
  }
  return raw;
}

// Fits the point to its pixels alone, and drops the worst until all agree. Returns their mean error.
double fit_track(Track& track, std::span<const PosedShot> shots, const Pinhole& pinhole) {
  const Vector3 start = track.position;
  const auto error_px = [&](const Track::Sighting& sighting) {
    const Vector3 in_camera = shots[sighting.shot].camera_from_world * track.position;
    return in_camera.z() > 0 ? (pinhole.project(in_camera) - sighting.pixel).norm() : INFINITY;
  };
  while (track.sightings.size() >= 2) {
    Matrix3 hessian = Matrix3::Zero();
    Vector3 gradient = Vector3::Zero();
    for (const auto& [shot, pixel] : track.sightings) {
      const SE3& camera_from_world = shots[shot].camera_from_world;
      const Vector3 in_camera = camera_from_world * start;
      const Matrix<2, 3> jacobian = pinhole.project_jacobian(in_camera) * camera_from_world.rotation;
      hessian += jacobian.transpose() * jacobian;
      hessian.diagonal().array() += 1 / square(position_sigma_per_depth * in_camera.z()) / track.sightings.size();
      gradient += jacobian.transpose() * (pinhole.project(in_camera) - pixel);
    }
    track.position = start - hessian.inverse() * gradient;
    const auto worst = std::ranges::max_element(track.sightings, {}, error_px);
    if (error_px(*worst) <= max_reprojection_error_px) break;
    track.sightings.erase(worst);
  }
  double sum_px = 0;
  for (const Track::Sighting& sighting : track.sightings) sum_px += error_px(sighting);
  return sum_px / std::max<std::size_t>(track.sightings.size(), 1);
}

// A little-endian file that starts with the number of its records.
class Records {
 public:
  template <class... Values>
  void add(const Values&... values) {
    ++count_;
    append(values...);
  }
  template <class... Values>
  void append(const Values&... values) {
    (bytes_.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  }
  void append_text(std::string_view bytes) { bytes_ += bytes; }

  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] std::string bytes() const {
    return std::string(reinterpret_cast<const char*>(&count_), sizeof count_) + bytes_;
  }

 private:
  std::uint64_t count_ = 0;
  std::string bytes_;
};

constexpr double colmap_pixel_centre = 0.5;

// Also lists, for each shot, the pixels that show the points. A shot's id is its index plus one.
Records encode_points(std::vector<Track> tracks, std::span<const PosedShot> shots, std::span<const int> chosen,
                      const Pinhole& ideal, const Pinhole& pinhole, std::vector<Records>& pixels) {
  const Eigen::AlignedBox2d image(Vector2::Zero(), Vector2(pinhole.width - 1, pinhole.height - 1));
  Records points;
  for (Track& track : tracks) {
    for (Track::Sighting& sighting : track.sightings)
      sighting.pixel = pinhole.project(ideal.backproject(sighting.pixel, 1));
    std::erase_if(track.sightings, [&](const Track::Sighting& sighting) {
      return !std::ranges::binary_search(chosen, sighting.shot) || !image.contains(sighting.pixel);
    });
    const double error_px = fit_track(track, shots, pinhole);
    if (track.sightings.size() < 2) continue;
    const std::uint64_t id = points.count() + 1;
    points.add(id, track.position.x(), track.position.y(), track.position.z(), track.rgb, error_px,
               std::uint64_t{track.sightings.size()});
    for (const auto& [shot, pixel] : track.sightings) {
      points.append(static_cast<std::uint32_t>(shot + 1), static_cast<std::uint32_t>(pixels[shot].count()));
      pixels[shot].add(pixel.x() + colmap_pixel_centre, pixel.y() + colmap_pixel_centre, id);
    }
  }
  return points;
}

constexpr const char* model_folder = "sparse/0";

// With those that COLMAP and the splatting tools derive from them, and would read in their place.
void remove_model_files(const std::filesystem::path& folder) {
  for (const char* name : {"cameras.bin", "images.bin", "points3D.bin", "rigs.bin", "frames.bin", "points3D.ply"})
    std::filesystem::remove(folder / model_folder / name);
}

std::string image_name(unsigned long id, std::int64_t time_ns) {
  return fmt::format("{:06}_{}.jpg", id, format_seconds(time_ns));  // Two recordings may have the same times.
}

// Only those with names like ours. Returns how many.
int remove_images_but(const std::filesystem::path& folder, const std::set<std::string>& kept) {
  if (!is_folder(folder / "images")) return 0;
  int removed = 0;
  for (const std::filesystem::path& file : files_in(folder / "images", {".jpg"})) {
    const std::string name = file.filename(), stem = file.stem();
    const std::optional<RawStamp> time_ns = parse_stamp(stem.substr(stem.find('_') + 1));
    const unsigned long id = std::strtoul(name.c_str(), nullptr, 10);
    if (time_ns && name == image_name(id, static_cast<std::int64_t>(*time_ns)) && !kept.contains(name))
      removed += std::filesystem::remove(file) ? 1 : 0;
  }
  return removed;
}

}  // namespace

void write_colmap_model(const std::filesystem::path& folder, std::span<const PosedShot> shots,
                        std::vector<Track> tracks, const Camera& camera, const ProgressReport& progress) {
  constexpr std::uint32_t camera_id = 1;
  constexpr std::int32_t pinhole_model = 1;
  const std::vector<int> chosen = sharp_and_spread(shots, progress);
  const Lens lens(camera);
  const Pinhole pinhole = undistorted_camera(lens);
  std::vector<Records> pixels(shots.size());
  const Records points = encode_points(std::move(tracks), shots, chosen, lens.pinhole(), pinhole, pixels);

  create_folder(folder / "images");
  const Image<Vector2f> raw_pixels = raw_pixels_of(pinhole, lens);
  Records images;
  std::set<std::string> names;
  for (const int shot : chosen) {
    const ColourImage raw = shots[shot].read().value().colour;
    ColourImage image(pinhole.width, pinhole.height);
    std::ranges::transform(raw_pixels.pixels(), image.pixels().begin(),
                           [&](const Vector2f& pixel) { return to_rgb(sample_cubic(raw, pixel)); });
    const std::string name = image_name(shot + 1, shots[shot].time_ns);
    names.insert(name);
    write_file(folder / "images" / name, encode_jpeg(image, image_quality));

    const auto [translation, xyzw] = to_pose(shots[shot].camera_from_world);
    images.add(static_cast<std::uint32_t>(shot + 1), xyzw[3], xyzw[0], xyzw[1], xyzw[2], translation, camera_id);
    images.append_text(name + '\0' + pixels[shot].bytes());
    progress("writing images", images.count(), chosen.size());
  }

  Records cameras;
  cameras.add(camera_id, pinhole_model, static_cast<std::uint64_t>(pinhole.width),
              static_cast<std::uint64_t>(pinhole.height), pinhole.fx, pinhole.fy, pinhole.cx + colmap_pixel_centre,
              pinhole.cy + colmap_pixel_centre);
  const std::filesystem::path model = folder / model_folder;
  create_folder(model);
  remove_model_files(folder);
  write_file(model / "cameras.bin", cameras.bytes());
  write_file(model / "images.bin", images.bytes());
  write_file(model / "points3D.bin", points.bytes());
  remove_images_but(folder, names);
}

void remove_colmap_model(const std::filesystem::path& folder) {
  if (!is_present(folder / model_folder / "cameras.bin")) return;
  if (remove_images_but(folder, {}) == 0) return;  // The model is someone else's.
  remove_model_files(folder);
  for (const char* name : {"images", model_folder, "sparse", ""}) ::rmdir((folder / name).c_str());
}

}  // namespace plumbline
