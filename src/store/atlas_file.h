// atlas.plumb: the whole state in one SQLite file.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

#include "dense/dense_map.h"
#include "plumbline/options.h"
#include "plumbline/rig.h"
#include "sparse/atlas.h"
#include "store/packed_keyframe.h"

namespace plumbline {

// Any thread may call any function. Each write is a transaction, so the file is always whole.
class AtlasFile {
 public:
  // For reading only, as the camera of its latest recording saw it, or as another would.
  static std::unique_ptr<AtlasFile> open(const std::filesystem::path& file, const std::optional<Rig>& rig = {});

  // For a new recording, starting as a copy of `earlier` unless that is empty. An empty `file` makes a temporary one.
  // A file that it replaces is kept beside it: atlas.plumb as atlas.previous.plumb.
  static std::unique_ptr<AtlasFile> create(const std::filesystem::path& file, const Rig& rig,
                                           const std::filesystem::path& earlier = {});
  ~AtlasFile();

  [[nodiscard]] const Rig& rig() const;

  struct Description {
    int format = 0;
    int recordings = 0;
    int images = 0;  // Keyframes that have theirs.
    std::uint64_t bytes = 0;
    Options options;  // Of the latest checkpoint.
  };
  [[nodiscard]] Description describe() const;

  // Features are given in the pixels and pyramid levels of rig() and these options, whichever camera saw them.
  [[nodiscard]] Atlas load(const Options& options);

  // The same, but features and landmarks wait in the file until they are asked for, and Atlas::trim() keeps about
  // `cache_bytes` of them. The file has to stay open, and damage in them is found only then.
  [[nodiscard]] Atlas load_lazily(const Options& options, std::size_t cache_bytes);

  // Reads every row, and refuses the file if one fails its checksum.
  void verify() const;

  // For tables that are no part of the map. Errors get the file's name.
  void with_store(const std::function<void(stored::Store&)>& work) const;

  // Copies what has changed since the last checkpoint, and returns the job that writes it. Run the jobs in order.
  // If one fails, the next also writes what that one could not.
  [[nodiscard]] std::function<void()> checkpoint(const Atlas& atlas, const Options& options);

  void write_images(KeyframeId id, const stored::KeyframeImages& images);

  // As rig() would have taken them. None once a checkpoint has found the keyframe removed.
  [[nodiscard]] std::optional<RgbdImage> read_images(KeyframeId id) const;

  // The same, still compressed. What the images do not tell is left for the caller to fill in.
  [[nodiscard]] std::optional<PackedKeyframe> read_packed(KeyframeId id) const;

  // A compact copy of all that has been written.
  void save_as(const std::filesystem::path& file) const;

 private:
  struct State;
  explicit AtlasFile(std::shared_ptr<State> state);
  std::shared_ptr<State> state_;  // Shared with the jobs of checkpoints.
};

}  // namespace plumbline
