// Keeps the tiles that were used last in memory, and the rest on disk. A tile comes back bit for bit, so the size of
// the cache changes no result.
#pragma once

#include <concepts>
#include <limits>
#include <memory>
#include <vector>

#include "dense/paging/scratch_file.h"

namespace plumbline {

class Page;

class TileCache {
 public:
  void set_budget(std::size_t bytes) { budget_bytes_ = bytes; }
  [[nodiscard]] std::size_t budget_bytes() const { return budget_bytes_; }

  // Pages leave memory here and nowhere else, so a reference into one holds until the next call.
  void trim();

  // As of the last trim().
  [[nodiscard]] std::size_t resident_bytes() const { return resident_bytes_; }
  [[nodiscard]] std::uint64_t disk_bytes() const { return file_.size(); }

 private:
  friend class Page;

  ScratchFile file_;
  std::vector<Page*> resident_;
  std::vector<Page*> edited_;  // Their sizes are out of date.
  std::size_t budget_bytes_ = std::numeric_limits<std::size_t>::max();
  std::size_t resident_bytes_ = 0;
  std::size_t freed_bytes_ = 0;  // Since the heap was last given back.
  std::uint64_t clock_ = 0;
};

// What the cache knows of a tile.
class Page {
 public:
  explicit Page(std::shared_ptr<TileCache> cache) : cache_(std::move(cache)) {}
  virtual ~Page();
  Page(const Page&) = delete;
  Page& operator=(const Page&) = delete;

  // What it takes while it is in memory.
  [[nodiscard]] std::size_t bytes() const { return is_edited_ ? measure() : bytes_; }

 protected:
  void use() {
    if (place_ == nowhere) fetch();
    last_use_ = cache_->clock_;
  }
  void use_to_edit() {
    use();
    if (!is_edited_) note_edit();
  }

 private:
  friend class TileCache;
  static constexpr std::size_t nowhere = std::numeric_limits<std::size_t>::max();

  [[nodiscard]] virtual std::size_t measure() const = 0;
  virtual void save(std::string& bytes) const = 0;
  virtual void load(std::string_view bytes) = 0;  // Without bytes, it starts empty.
  virtual void drop() = 0;

  void fetch();
  void note_edit();
  void evict();
  void leave_memory();

  std::shared_ptr<TileCache> cache_;
  ScratchFile::Record record_;   // None once the page differs from it.
  std::size_t place_ = nowhere;  // Among the resident pages.
  std::size_t bytes_ = 0;
  std::uint64_t last_use_ = 0;
  bool is_edited_ = false;
};

template <class Content>
concept Pageable = requires(Content& content, const Content& fixed, std::string& out, std::string_view& in) {
  { fixed.bytes() } -> std::convertible_to<std::size_t>;
  fixed.save(out);
  content.load(in);
};

template <Pageable Content>
class Paged final : public Page {
 public:
  using Page::Page;

  const Content& read() {
    use();
    return *content_;
  }
  Content& edit() {
    use_to_edit();
    return *content_;
  }

 private:
  [[nodiscard]] std::size_t measure() const override { return content_->bytes(); }
  void save(std::string& bytes) const override { content_->save(bytes); }
  void load(std::string_view bytes) override {
    content_ = std::make_unique<Content>();
    if (!bytes.empty()) content_->load(bytes);
  }
  void drop() override { content_.reset(); }

  std::unique_ptr<Content> content_;
};

}  // namespace plumbline
