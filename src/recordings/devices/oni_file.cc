#include "recordings/devices/oni_file.h"

#include <fmt/format.h>

#include <cmath>
#include <cstring>
#include <map>

#include "io/binary_file.h"
#include "io/image_codecs.h"
#include "io/raw_image.h"
#include "io/timestamp.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

struct OniPicture {
  std::uint64_t offset;
  std::uint32_t size;
};

struct OniNode {
  enum Type : std::uint32_t { depth = 2, image = 3 };

  std::uint32_t type = 0;
  std::string codec;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::string encoding;
  bool is_mirrored = false;
  double units_per_m = 1000;
  std::optional<std::array<double, 2>> field_of_view_rad;
  std::vector<std::int64_t> times_ns;
  std::vector<OniPicture> pictures;
};

void set_oni_property(OniNode& node, ByteCursor fields) {
  const std::string_view terminated = fields.counted(), name = terminated.substr(0, terminated.find('\0'));
  ByteCursor value(fields.counted());
  if (name == "xnMapOutputMode") {
    node.width = value.number<std::uint32_t>();
    node.height = value.number<std::uint32_t>();
  } else if (name == "xnFOV") {
    node.field_of_view_rad = {value.number<double>(), value.number<double>()};
  } else if (name == "xnMirror") {
    node.is_mirrored = value.number<std::uint32_t>() != 0;
  } else if (name == "xnCropping" && value.number<std::uint32_t>() != 0) {
    throw Error("cropped streams are not supported");
  } else if (name == "xnPixelFormat" && node.type == OniNode::image) {
    constexpr std::array encodings = {"unknown", "rgb8", "uyvy", "mono8", "mono16"};
    const auto format = value.number<std::uint32_t>();
    node.encoding = encodings[format < encodings.size() ? format : 0];
  } else if (name == "oniPixelFormat") {
    constexpr std::uint32_t depth_in_100_um = 101, yuyv = 205;
    const auto format = value.number<std::uint32_t>();
    if (format == depth_in_100_um) node.units_per_m = 10000;
    if (format == yuyv) node.encoding = "yuyv";
  }
}

// A record is a header, fields that depend on its type, and a payload. Returns where the next one begins, if one does.
std::optional<std::uint64_t> read_oni_record(BinaryFile& file, std::uint64_t offset,
                                             std::map<std::uint32_t, OniNode>& nodes) {
  enum RecordType : std::uint32_t {
    node_added_1 = 2,
    integer = 3,
    general = 6,
    new_data = 10,
    end = 11,
    node_added_2 = 12,
    node_added = 13
  };
  constexpr std::uint32_t header_bytes = 28, max_nodes = 256;
  ByteCursor header(file.read(offset, header_bytes));
  if (!header.take(4).starts_with("NIR")) throw Error("that is no record");
  const auto [type, id, fields_end, payload_bytes] =
      std::array{header.number<std::uint32_t>(), header.number<std::uint32_t>(), header.number<std::uint32_t>(),
                 header.number<std::uint32_t>()};
  if (type == end) return std::nullopt;
  if (fields_end < header_bytes || id > max_nodes) throw Error("that is no record");
  if (!file.holds(offset + fields_end, payload_bytes)) throw Error("the data ends too early");
  ByteCursor fields(file.read(offset + header_bytes, fields_end - header_bytes));
  OniNode& node = nodes[id];
  if (type == node_added || type == node_added_1 || type == node_added_2) {
    fields.counted();
    node.type = fields.number<std::uint32_t>();
    node.codec = fields.take(4);
    node.encoding = node.type == OniNode::depth ? "mono16" : "rgb8";
  } else if (type == integer || type == general) {
    set_oni_property(node, fields);
  } else if (type == new_data) {
    const auto time_ns = static_cast<std::int64_t>(fields.number<std::uint64_t>() % (std::uint64_t{1} << 52) * 1000);
    if (node.times_ns.empty() || time_ns > node.times_ns.back()) {
      node.times_ns.push_back(time_ns);
      node.pictures.push_back({offset + fields_end, payload_bytes});
    }
  }
  return offset + fields_end + payload_bytes;
}

// PrimeSense's 16z: each value as its fall from the one before, in a nibble, a byte or in full, and runs of equal ones.
// In the variant 16zT, these values index a table of the depths that occur.
DecodedImage decode_16z(ByteCursor data, const OniNode& node) {
  constexpr unsigned first_run = 0xE0, escape = 0xFF, half_escape = 0x0F, half_unused = 0x0D, half_bias = 6,
                     byte_bias = 192;
  DecodedImage image = DecodedImage::allocate(node.width, node.height, PixelFormat::gray16);
  const bool has_table = node.codec == "16zT";
  const std::string_view table = has_table ? data.take(2 * std::size_t{data.number<std::uint16_t>()}) : "";
  auto value = data.number<std::uint16_t>();
  std::size_t at = 0;
  const auto put = [&] {
    const std::size_t entry = 2 * std::size_t{value};
    if (at == image.bytes.size() || (has_table && entry >= table.size())) throw Error("the depth data is damaged");
    const auto depth = has_table ? static_cast<std::uint16_t>(static_cast<std::uint8_t>(table[entry]) |
                                                              static_cast<std::uint8_t>(table[entry + 1]) << 8)
                                 : value;
    std::memcpy(&image.bytes[at], &depth, 2);
    at += 2;
  };
  const auto put_fall = [&](unsigned biased, unsigned bias) {
    value += bias - biased;
    put();
  };
  put();
  while (!data.rest().empty()) {
    const unsigned code = data.number<std::uint8_t>(), low = code & 15;
    if (code >= first_run && code != escape) {
      for (unsigned i = 0; i < 2 * (code - first_run); ++i) put();
      continue;
    }
    if (code != escape) put_fall(code >> 4, half_bias);
    if (low != half_escape) {
      if (low != half_unused) put_fall(low, half_bias);
    } else if (const unsigned next = data.number<std::uint8_t>(); next >= 0x80) {
      put_fall(next, byte_bias);
    } else {
      value = next << 8 | data.number<std::uint8_t>();
      put();
    }
  }
  if (at != image.bytes.size()) throw Error("the depth data is damaged");
  return image;
}

DecodedImage decode_oni_picture(std::string_view bytes, const OniNode& node) {
  if (node.codec == "JPEG") return decode_jpeg(bytes);
  if (node.codec == "16zT" || node.codec == "16zP") return decode_16z(ByteCursor(bytes), node);
  if (node.codec != "NONE") throw Error(fmt::format("the codec '{}' is not supported", node.codec));
  return decode_raw_image({.width = node.width, .height = node.height, .encoding = node.encoding, .bytes = bytes});
}

ImageStream stream_of_node(const std::shared_ptr<BinaryFile>& file, const OniNode& node, const std::string& name) {
  const auto read = [file, node, name](std::size_t index) {
    const std::string shot_name = fmt::format("{} at {} s", name, format_seconds(node.times_ns[index]));
    try {
      DecodedImage image = decode_oni_picture(file->read(node.pictures[index].offset, node.pictures[index].size), node);
      if (node.is_mirrored) mirror_image(image);
      return Shot{std::move(image), shot_name, node.times_ns[index]};
    } catch (const Error& error) {
      throw Error(fmt::format("cannot read {}: {}", shot_name, error.what()));
    }
  };
  return {name, node.times_ns, read};
}

}  // namespace

CalibrationSources openni_calibration(const Input& input, int width, int height,
                                      std::array<double, 2> field_of_view_rad, double depth_units_per_m,
                                      Warnings& warnings) {
  CalibrationSources sources{.known = {.origin = input.path.string(), .depth_units_per_m = depth_units_per_m},
                             .files = input.calibration,
                             .if_missing = input.path.string() + " does not state its field of view"};
  if (!(field_of_view_rad[0] > 0 && field_of_view_rad[1] > 0)) return sources;
  Camera& camera = sources.known.camera.emplace(Camera{width, height, width / (2 * std::tan(field_of_view_rad[0] / 2)),
                                                       height / (2 * std::tan(field_of_view_rad[1] / 2)),
                                                       (width - 1) / 2.0, (height - 1) / 2.0});
  // PrimeSense's driver states its depth camera's field of view for colour too. The colour lens is wider.
  constexpr double least_depth_focal = 565.0 / 640, most_depth_focal = 585.0 / 640, depth_per_colour_focal = 1.06;
  if (camera.fx > least_depth_focal * width && camera.fx < most_depth_focal * width) {
    camera.fx /= depth_per_colour_focal;
    camera.fy /= depth_per_colour_focal;
  }
  if (input.calibration.empty()) {
    warnings.add(
        fmt::format("OpenNI states only a nominal field of view, which makes fx {:.1f}, and depth is taken as "
                    "registered to colour. A calibration (--calib FILE) is more accurate",
                    camera.fx));
  }
  return sources;
}

FrameSource open_oni_file(const Input& input, Warnings& warnings) {
  constexpr std::uint64_t file_header_bytes = 24;
  const std::string name = input.path.string();
  const auto file = std::make_shared<BinaryFile>(input.path);
  std::map<std::uint32_t, OniNode> nodes;
  std::string damage;
  std::optional<std::uint64_t> offset = file_header_bytes;
  try {
    if (file->read(4, 3) == std::string_view("\1\0\0", 3))
      throw Error("it is older than version 1.0.1, which is not supported");
    while (offset) offset = read_oni_record(*file, *offset, nodes);
  } catch (const Error& error) {
    damage =
        fmt::format("{} is read only up to byte {} of {}: {}", name, offset.value_or(0), file->size(), error.what());
    warnings.add(damage);
  }

  const auto node_of = [&](OniNode::Type type, const char* kind) -> const OniNode& {
    for (const auto& [id, node] : nodes) {
      if (node.type == type && !node.pictures.empty()) return node;
    }
    throw Error(
        damage.empty()
            ? fmt::format("{} has no {} stream; plumbline needs colour and depth, or with --mono colour", name, kind)
            : damage);
  };
  const OniNode& colour = node_of(OniNode::image, "colour");
  const OniNode& depth = input.is_mono ? colour : node_of(OniNode::depth, "depth");
  const auto pixels = [](std::uint32_t count) { return static_cast<int>(std::min<std::uint32_t>(count, 1 << 30)); };
  const std::array field_of_view_rad =
      colour.field_of_view_rad.value_or(depth.field_of_view_rad.value_or(std::array<double, 2>{}));
  ImageStream pictures = stream_of_node(file, colour, "the colour of " + name);
  Footage footage = input.is_mono ? single_camera(std::move(pictures))
                                  : pair_by_time(Sensor::rgbd, std::move(pictures),
                                                 stream_of_node(file, depth, "the depth of " + name), warnings);
  FrameSource source = fit_footage(std::move(footage),
                                   openni_calibration(input, pixels(colour.width), pixels(colour.height),
                                                      field_of_view_rad, depth.units_per_m, warnings),
                                   warnings);
  attach_imu({}, name, source, warnings);
  return source;
}

}  // namespace plumbline
