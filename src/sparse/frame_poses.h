#pragma once

#include <span>
#include <vector>

#include "sparse/journal.h"
#include "sparse/keyframe.h"

namespace plumbline {

struct FramePose {
  std::int64_t time_ns = 0;
  AnchoredPose pose;
};

// A vector that takes every access through which a frame could be changed for a change of its block of frames.
class FramePoses {
 public:
  static constexpr std::size_t block_size = 256;

  FramePoses() = default;
  FramePoses& operator=(std::vector<FramePose> frames) {
    note_all();
    frames_ = std::move(frames);
    note_all();
    return *this;
  }

  void push_back(const FramePose& frame) { emplace_back(frame.time_ns, frame.pose); }
  FramePose& emplace_back(std::int64_t time_ns = 0, const AnchoredPose& pose = {}) {
    journal_.note(frames_.size() / block_size);
    return frames_.emplace_back(FramePose{time_ns, pose});
  }
  void clear() { *this = std::vector<FramePose>(); }

  const FramePose& operator[](std::size_t entry) const { return frames_[entry]; }
  FramePose& operator[](std::size_t entry) { return part(entry, 1).front(); }
  [[nodiscard]] const FramePose& at(std::size_t entry) const { return frames_.at(entry); }
  [[nodiscard]] const FramePose& front() const { return frames_.front(); }
  [[nodiscard]] const FramePose& back() const { return frames_.back(); }

  // Frames that are changed in place stay in their map.
  std::span<FramePose> part(std::size_t first, std::size_t count) {
    for (std::size_t block = first / block_size; block * block_size < first + count; ++block) journal_.note(block);
    return std::span(frames_).subspan(first, count);
  }

  [[nodiscard]] std::size_t size() const { return frames_.size(); }
  [[nodiscard]] bool empty() const { return frames_.empty(); }
  auto begin() {
    note_all();
    return frames_.begin();
  }
  auto end() { return frames_.end(); }
  [[nodiscard]] auto begin() const { return frames_.begin(); }
  [[nodiscard]] auto end() const { return frames_.end(); }
  operator const std::vector<FramePose>&() const { return frames_; }  // NOLINT(google-explicit-constructor)

  [[nodiscard]] std::vector<std::size_t> blocks_changed_since(ChangeNumber number) const {
    return journal_.since(number);
  }

  // Rises whenever anything at all may have happened to the frames.
  [[nodiscard]] ChangeNumber edition() const { return edition_; }

 private:
  void note_all() {
    part(0, frames_.size());
    edition_ = next_change_number();
  }

  std::vector<FramePose> frames_;
  Journal<std::size_t> journal_;
  ChangeNumber edition_ = 0;
};

}  // namespace plumbline
