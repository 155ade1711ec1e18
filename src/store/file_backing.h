#pragma once

#include <fmt/format.h>

#include <mutex>

#include "geometry/camera.h"
#include "plumbline/error.h"
#include "store/loader.h"

namespace plumbline::stored {

// An open atlas file, as far as the parts of a map that wait in it need one. Any thread may call.
class RowSource {
 public:
  virtual ~RowSource() = default;

  // Unpacked, and as the latest checkpoint has it, whether that has reached the disk or not.
  [[nodiscard]] virtual std::optional<std::string> row(Part part, int id) = 0;

  // None if it is only read.
  [[nodiscard]] virtual std::optional<Revision> revision() = 0;
};

// Reads features and landmarks when they are asked for, and checks them as the loader checks the rest.
class FileBacking final : public Backing {
 public:
  // Features are given in the pixels and pyramid levels of this camera. It does not keep the file open.
  FileBacking(std::weak_ptr<RowSource> source, std::filesystem::path file, Rigs rigs, const Camera& camera,
              const KeypointOptions& pyramid);

  // Before anything is asked for.
  void begin(Expectations expectations, Revision loaded);

  [[nodiscard]] std::shared_ptr<const Features> features(KeyframeId id) const override;
  [[nodiscard]] Signature signature(KeyframeId id) const override;
  [[nodiscard]] MappedLandmarks<Points> landmarks(Points kind, KeyframeId origin, WithPatches patches) const override;
  [[nodiscard]] MappedLandmarks<Lines> landmarks(Lines kind, KeyframeId origin, WithPatches patches) const override;
  [[nodiscard]] Revision saved() const override { return source()->revision().value_or(loaded_); }
  [[nodiscard]] bool is_read_only() const override { return !source()->revision(); }

 private:
  [[nodiscard]] std::shared_ptr<RowSource> source() const;
  [[nodiscard]] std::string needed_row(Part part, KeyframeId id) const;

  template <class Kind>
  MappedLandmarks<Kind> read_group(KeyframeId origin) const;

  std::weak_ptr<RowSource> source_;
  std::filesystem::path file_;
  Rigs rigs_;
  Camera camera_;
  Lens lens_;
  KeypointOptions pyramid_;
  Revision loaded_;
  mutable std::mutex expectations_mutex_;
  mutable Expectations expectations_;  // A group is struck out once it has been read, since it may then be changed.
};

// Adds the file's name to an error.
template <class Work>
auto naming_atlas(std::string_view action, const std::filesystem::path& file, const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    const std::string name = file.empty() ? "in the temporary folder" : file.string();
    throw Error(fmt::format("cannot {} the atlas {}: {}", action, name, error.what()), error.kind());
  }
}

}  // namespace plumbline::stored
