#include "recordings/bag/topic_choice.h"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/text.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

using Topics = std::vector<const Topic*>;

bool mentions(const Topic& topic, std::initializer_list<std::string_view> words) {
  const std::string name = to_lower(topic.name()) + '/';
  return std::ranges::any_of(words, [&](std::string_view word) { return name.find(word) != std::string::npos; });
}

Topics those_of(const Topics& topics, const std::function<bool(const Topic&)>& holds) {
  Topics kept;
  for (const Topic* topic : topics) {
    if (holds(*topic)) kept.push_back(topic);
  }
  return kept;
}

// Those for which it holds, or all if it holds for none.
Topics preferring(const Topics& topics, const std::function<bool(const Topic&)>& holds) {
  const Topics kept = those_of(topics, holds);
  return kept.empty() ? topics : kept;
}

bool is_wide(const Topic& topic) { return topic.encoding.substr(0, 6).find("16") != std::string::npos; }

bool is_infrared(const Topic& topic) { return mentions(topic, {"/ir/", "/ir_", "_ir/", "infra"}); }

bool is_depth(const Topic& topic) {
  const std::string encoding = to_lower(topic.encoding);
  if (topic.images.empty() || mentions(topic, {"confidence", "disparity"})) return false;
  if (encoding.starts_with("32fc1") || encoding.find("compresseddepth") != std::string::npos) return true;
  // A driver's whole namespace may be called depth_camera, so the name decides only where the encoding allows depth.
  if (mentions(topic, {"depth"}) && (is_wide(topic) || encoding == "png"))
    return !is_infrared(topic) || mentions(topic, {"aligned"});
  return encoding.starts_with("16uc1") && !is_infrared(topic) && !mentions(topic, {"left", "right", "cam0", "cam1"});
}

bool is_named_aligned(const Topic& depth) {
  return mentions(depth, {"aligned", "registered", "depth_to_rgb"}) && !mentions(depth, {"unaligned", "unregistered"});
}

// A name that says "aligned" means the colour camera, unless it goes on to name an infrared one.
bool is_aligned_elsewhere(const Topic& depth, const Topic& picture) {
  if (!is_named_aligned(depth)) return false;
  if (is_infrared(depth)) return !is_infrared(picture) || mentions(depth, {"infra2"}) != mentions(picture, {"infra2"});
  return is_infrared(picture) && (depth.frame != picture.frame || mentions(depth, {"to_color", "to_rgb"}));
}

bool is_picture(const Topic& topic) { return !topic.images.empty() && !is_depth(topic); }
bool is_imu(const Topic& topic) { return topic.imu.has_value(); }

// One camera often appears many times: raw and rectified, in colour and grey, compressed and not. An IMU's `data` is
// calibrated where its `data_raw` may not be.
Topics one_per_camera(const Topics& topics) {
  constexpr auto versions =
      std::to_array<std::string_view>({"image_color", "image_raw", "image", "image_rect_color", "image_rect_raw",
                                       "image_rect", "image_mono", "image_rect_gray", "data", "data_raw"});
  std::map<std::string, std::pair<std::ptrdiff_t, const Topic*>> best;
  for (const Topic* topic : topics) {
    const std::string base = without_transport(topic->name()), leaf = base.substr(base.rfind('/') + 1);
    const auto* const version = std::ranges::find(versions, leaf);
    const std::string camera = version == versions.end() ? base : base.substr(0, base.size() - leaf.size());
    const int transport = topic->name().ends_with("/compressed") ? 2 : base != topic->name() ? 1 : 0;
    const std::pair ranked(3 * (version - versions.begin()) + transport, topic);
    auto& known = best.try_emplace(camera, ranked).first->second;
    if (ranked.first < known.first) known = ranked;
  }
  Topics kept;
  for (const auto& [camera, ranked] : best) kept.push_back(ranked.second);
  return kept;
}

const Topic* right_partner_of(const Topic& left, const Topics& pictures) {
  constexpr auto sides = std::to_array<std::pair<std::string_view, std::string_view>>({{"left", "right"},
                                                                                       {"cam0", "cam1"},
                                                                                       {"cam_0", "cam_1"},
                                                                                       {"camera0", "camera1"},
                                                                                       {"camera_0", "camera_1"},
                                                                                       {"infra1", "infra2"},
                                                                                       {"infrared_1", "infrared_2"},
                                                                                       {"fisheye1", "fisheye2"},
                                                                                       {"fisheye_1", "fisheye_2"}});
  const std::string name = to_lower(left.name());
  for (const auto& [left_word, right_word] : sides) {
    const std::size_t at = name.rfind(left_word);
    if (at == std::string::npos) continue;
    const std::string wanted = std::string(name).replace(at, left_word.size(), right_word);
    for (const Topic* picture : pictures) {
      if (picture->name().size() == wanted.size() && to_lower(picture->name()) == wanted) return picture;
    }
  }
  return nullptr;
}

std::string list_topics(const Topics& topics) {
  constexpr std::size_t max_listed = 30;
  std::string text;
  for (const Topic* topic : std::span(topics).first(std::min(topics.size(), max_listed))) {
    text +=
        fmt::format("\n  {} ({}, {})", topic->name(), topic->encoding.empty() ? topic->channel.type : topic->encoding,
                    counted(topic->count, "message"));
    if (!topic->channel.has_ros_serialization()) text += ", not in ROS's serialisation";
  }
  return topics.size() > max_listed ? fmt::format("{}\n  and {} more", text, topics.size() - max_listed) : text;
}

const Topic* find_topic(const Topics& topics, std::string_view name) {
  const auto bare = [](std::string_view topic) { return topic.substr(topic.starts_with('/') ? 1 : 0); };
  Topics found = those_of(topics, [&](const Topic& topic) { return bare(topic.name()) == bare(name); });
  if (found.empty())
    found = one_per_camera(
        those_of(topics, [&](const Topic& topic) { return bare(without_transport(topic.name())) == bare(name); }));
  return found.empty() ? nullptr : found[0];
}

// The user's topics, and of each kind that those leave open, the calibration's.
Topics find_named(const Topics& usable, const std::vector<std::string>& named, const Calibration& calibration) {
  Topics found;
  for (const std::string& name : named) {
    const Topic* const topic = find_topic(usable, name);
    if (topic == nullptr)
      throw Error(
          fmt::format("no images or IMU samples are on the topic {}. These have some:{}", name, list_topics(usable)));
    if (std::ranges::count(found, topic) == 0) found.push_back(topic);
  }
  const std::size_t imus = those_of(found, is_imu).size(), cameras = found.size() - imus;
  for (const std::string& name : calibration.topics) {
    const Topic* const topic = find_topic(usable, name);
    if (topic != nullptr && (is_imu(*topic) ? imus : cameras) == 0 && std::ranges::count(found, topic) == 0)
      found.push_back(topic);
  }
  return found;
}

bool holds_for_any(const Topics& topics, const std::function<bool(const Topic&)>& holds) {
  return std::ranges::any_of(topics, [&](const Topic* topic) { return holds(*topic); });
}

// Narrows both lists to the versions that belong together: depth that is aligned with a picture, through its very lens.
void match_depth(const BagIndex& index, Topics& pictures, Topics& depths) {
  std::map<const Topic*, Camera> cameras;
  for (const Topics* topics : {&pictures, &depths}) {
    for (const Topic* topic : *topics) {
      try {
        if (const std::optional<CameraInfo> info = camera_info_for(index, *topic)) cameras[topic] = info->camera();
      } catch (const Error&) {
        continue;  // It is named later, should this topic be chosen.
      }
    }
  }
  using Match = std::function<bool(const Topic& depth, const Topic& picture)>;
  const Match is_own = [](const Topic& depth, const Topic& picture) { return !is_aligned_elsewhere(depth, picture); };
  const Match is_made_for = [](const Topic& depth, const Topic& picture) {
    return is_named_aligned(depth) && is_aligned(depth, picture);
  };
  const Match has_lens_of = [&](const Topic& depth, const Topic& picture) {
    return is_aligned(depth, picture) && cameras.contains(&depth) && cameras.contains(&picture) &&
           cameras[&depth] == cameras[&picture];
  };
  for (const Match& matches : {is_own, is_made_for, Match(is_aligned), has_lens_of}) {
    depths = preferring(depths, [&](const Topic& depth) {
      return holds_for_any(pictures, [&](const Topic& picture) { return matches(depth, picture); });
    });
  }
  depths = one_per_camera(depths);
  if (depths.size() == 1)
    pictures = preferring(pictures, [&](const Topic& picture) { return has_lens_of(*depths[0], picture); });
  pictures = one_per_camera(pictures);
}

// The colour or left ones.
Topics main_cameras(const Topics& pictures) {
  const auto is_second = [](const Topic& topic) {
    return mentions(topic, {"right", "infra2", "infrared_2", "confidence"});
  };
  return preferring(preferring(pictures, std::not_fn(is_second)), std::not_fn(is_infrared));
}

[[noreturn]] void refuse_depth_alone(const Topics& images) {
  throw Error("plumbline needs a colour or grey camera, but there is only:" + list_topics(images));
}

TopicChoice choose_single_camera(const Topics& images, const Topics& named) {
  const Topics named_pictures = those_of(named, is_picture), pictures = those_of(images, is_picture);
  if (!named_pictures.empty()) return {Sensor::mono, named_pictures[0]};
  if (pictures.empty()) refuse_depth_alone(images);
  const Topics cameras = one_per_camera(preferring(main_cameras(pictures), [&](const Topic& topic) {
    return !holds_for_any(pictures, [&](const Topic& left) { return right_partner_of(left, pictures) == &topic; });
  }));
  if (cameras.size() > 1)
    throw Error("it is not clear which camera to use. Name one with --topic NAME:" + list_topics(cameras));
  return {Sensor::mono, cameras[0]};
}

TopicChoice choose_camera(const BagIndex& index, const Topics& images, const Topics& named, bool wants_stereo,
                          Warnings& warnings) {
  const Topics named_pictures = those_of(named, is_picture), named_depths = those_of(named, is_depth);
  if (named_pictures.size() == 2 && named_depths.empty()) {
    const bool second_is_depth = is_wide(*named_pictures[1]) && !is_wide(*named_pictures[0]);
    return {second_is_depth ? Sensor::rgbd : Sensor::stereo, named_pictures[0], named_pictures[1]};
  }
  const Topics all_pictures = those_of(images, is_picture);
  const Topics pictures = named_pictures.empty() ? all_pictures : named_pictures;
  const Topics lefts = one_per_camera(
      those_of(pictures, [&](const Topic& left) { return right_partner_of(left, all_pictures) != nullptr; }));

  Topics colours = main_cameras(pictures);
  Topics depths = named_depths.empty() ? those_of(images, is_depth) : named_depths;
  match_depth(index, colours, depths);

  const bool is_stereo = named_depths.empty() && (depths.empty() || (wants_stereo && !lefts.empty()));
  if (is_stereo && lefts.size() == 1) return {Sensor::stereo, lefts[0], right_partner_of(*lefts[0], all_pictures)};
  if (!is_stereo && colours.size() == 1 && depths.size() == 1) {
    if (!lefts.empty() && named_depths.empty() && named_pictures.empty()) {
      warnings.add(fmt::format("the bag is read as RGB-D. For its stereo pair, give --topic {} --topic {}",
                               lefts[0]->name(), right_partner_of(*lefts[0], all_pictures)->name()));
    }
    return {Sensor::rgbd, colours[0], depths[0]};
  }
  if (all_pictures.empty()) refuse_depth_alone(images);
  if (is_stereo && named_pictures.size() == 1) return {Sensor::mono, named_pictures[0]};
  throw Error(
      "it is not clear which images to use. Name colour and depth, or left and right, with --topic NAME --topic NAME, "
      "or one camera with --mono --topic NAME:" +
      list_topics(images));
}

void choose_imu(Topics imus, TopicChoice& choice, Warnings& warnings) {
  const std::string& camera = choice.first->name();
  const std::string device = camera.substr(0, camera.find('/', 1) + 1);
  imus = preferring(imus, [&](const Topic& topic) { return topic.name().starts_with(device); });
  // A filter may have taken gravity out of its output.
  constexpr double least_with_gravity = 5;
  const Topics turning = those_of(
      imus, [](const Topic& topic) { return topic.imu->gyroscope->mean_norm() > 0 && !mentions(topic, {"accel"}); });
  const Topics pushing = those_of(
      imus, [](const Topic& topic) { return topic.imu->accelerometer->mean_norm() > 0 && !mentions(topic, {"gyro"}); });
  Topics whole = those_of(turning, [&](const Topic& topic) { return std::ranges::count(pushing, &topic) > 0; });
  whole = one_per_camera(
      preferring(whole, [](const Topic& topic) { return topic.imu->accelerometer->mean_norm() > least_with_gravity; }));
  const Topics &gyroscopes = whole.empty() ? turning : whole, &accelerometers = whole.empty() ? pushing : whole;
  if (gyroscopes.size() == 1 && accelerometers.size() == 1) {
    choice.gyroscope = gyroscopes[0];
    choice.accelerometer = accelerometers[0];
  } else if (!imus.empty() && (turning.empty() || pushing.empty())) {
    warnings.add(fmt::format("the IMU is not used: {} has no {}", imus[0]->name(),
                             turning.empty() ? "angular velocities" : "accelerations"));
  } else if (!imus.empty()) {
    warnings.add("the IMU is not used: name one, or a gyroscope and an accelerometer, with --topic NAME:" +
                 list_topics(imus));
  }
}

}  // namespace

bool is_rectified(const Topic& images) { return mentions(images, {"_rect", "/rect"}); }

bool is_aligned(const Topic& depth, const Topic& picture) {
  if (is_named_aligned(depth)) return !is_aligned_elsewhere(depth, picture);
  return (depth.frame == picture.frame || depth.frame.empty()) && !mentions(depth, {"unaligned", "unregistered"});
}

std::optional<CameraInfo> camera_info_for(const BagIndex& index, const Topic& images) {
  const CameraInfo* const found = index.camera_info_of(images);
  if (found == nullptr) return std::nullopt;
  CameraInfo info = *found;
  info.is_rectified = is_rectified(images);
  return info;
}

TopicChoice choose_topics(const BagIndex& index, const Input& input, const Calibration& calibration,
                          Warnings& warnings) {
  constexpr std::size_t max_image_topics = 1000;
  Topics all;
  for (const auto& [name, topic] : index.topics) all.push_back(&topic);
  const Topics images = those_of(all, [](const Topic& topic) { return !topic.images.empty(); });
  if (all.empty()) throw Error("it holds no messages");
  if (images.empty()) throw Error("it holds no sensor_msgs/Image or CompressedImage, only:" + list_topics(all));
  if (images.size() > max_image_topics)
    throw Error(fmt::format("it has more than {} topics of images", max_image_topics));

  const Topics chosen =
      find_named(those_of(all, [](const Topic& topic) { return is_imu(topic) || !topic.images.empty(); }), input.topics,
                 calibration);
  TopicChoice choice = input.is_mono || one_per_camera(images).size() == 1
                           ? choose_single_camera(images, chosen)
                           : choose_camera(index, images, chosen, calibration.right.has_value(), warnings);
  const Topics named_imus = those_of(chosen, is_imu);
  choose_imu(named_imus.empty() ? those_of(all, is_imu) : named_imus, choice, warnings);
  return choice;
}

}  // namespace plumbline
