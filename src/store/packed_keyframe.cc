#include "store/packed_keyframe.h"

#include <fmt/format.h>

#include "plumbline/error.h"
#include "store/blob.h"
#include "store/settings.h"

namespace plumbline {
namespace {

// The last character is the version.
constexpr std::string_view packed_signature = "PLKF1";

template <class Work>
auto naming_packed_keyframe(const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    throw Error(fmt::format("cannot read the packed keyframe: {}", error.what()));
  }
}

void write_counted(stored::Writer& writer, std::string_view bytes) {
  writer(static_cast<std::uint32_t>(bytes.size()));
  for (const char byte : bytes) writer(byte);
}

std::uint32_t read_count(stored::Reader& reader) {
  std::uint32_t count = 0;
  reader(count);
  return count;
}

std::string_view read_counted(stored::Reader& reader) { return reader.take(read_count(reader)); }

}  // namespace

std::string PackedKeyframe::to_bytes() const {
  stored::Writer writer;
  writer(id, time_ns, depth_from_colour.rotation, depth_from_colour.translation);
  writer(static_cast<std::uint32_t>(lines.size()));
  for (const Segment2& line : lines) writer(line.start, line.end);
  write_counted(writer, stored::to_text(rig));
  writer(static_cast<std::uint32_t>(image_rigs.size()));
  for (const auto& [rig_id, image_rig] : image_rigs) {
    writer(rig_id);
    write_counted(writer, stored::to_text(image_rig));
  }
  write_counted(writer, images.colour);
  write_counted(writer, images.depth);
  return std::string(packed_signature).append(writer.bytes());
}

PackedKeyframe PackedKeyframe::from_bytes(std::string_view bytes) {
  return naming_packed_keyframe([&] {
    if (!bytes.starts_with(packed_signature)) throw Error("it is not one, or it is from a newer version of plumbline");
    stored::Reader reader(bytes.substr(packed_signature.size()));
    PackedKeyframe packed;
    reader(packed.id, packed.time_ns, packed.depth_from_colour.rotation, packed.depth_from_colour.translation);
    if (packed.id < 0) throw Error("its id is negative");
    for (std::uint32_t left = read_count(reader); left > 0; --left) {
      Segment2& line = packed.lines.emplace_back();
      reader(line.start, line.end);
    }
    packed.rig = stored::rig_from_text(read_counted(reader));
    for (std::uint32_t left = read_count(reader); left > 0; --left) {
      const auto rig_id = static_cast<int>(read_count(reader));
      packed.image_rigs[rig_id] = stored::rig_from_text(read_counted(reader));
    }
    packed.images.colour = read_counted(reader);
    packed.images.depth = read_counted(reader);
    return packed;
  });
}

RgbdImage PackedKeyframe::decode_images(stored::ImageDecoder& decoder) const {
  return naming_packed_keyframe([&] { return decoder.decode(images, image_rigs, rig.camera); });
}

}  // namespace plumbline
