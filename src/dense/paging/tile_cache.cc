#include "dense/paging/tile_cache.h"

#include <algorithm>

#include "dense/paging/heap.h"

namespace plumbline {
namespace {

// A full cache sheds this share at once, so that its pages are not sorted for every one that goes.
constexpr std::size_t shed_one_in = 8;
constexpr std::size_t freed_bytes_per_heap_trim = 32 << 20;

}  // namespace

// What was used since the last call stays, or a budget smaller than that would have it read back for every query.
void TileCache::trim() {
  const std::uint64_t latest = clock_++;
  for (Page* const page : edited_) {
    resident_bytes_ -= page->bytes_;
    resident_bytes_ += page->bytes_ = page->measure();
    page->is_edited_ = false;
  }
  edited_.clear();
  if (resident_bytes_ <= budget_bytes_) return;

  std::vector<Page*> by_age = resident_;
  std::ranges::stable_sort(by_age, {}, &Page::last_use_);
  for (Page* const page : by_age) {
    if (page->last_use_ == latest || resident_bytes_ <= budget_bytes_ - budget_bytes_ / shed_one_in) break;
    page->evict();
    freed_bytes_ += page->bytes_;
  }
  if (freed_bytes_ < freed_bytes_per_heap_trim) return;
  freed_bytes_ = 0;
  give_heap_back();
}

Page::~Page() {
  if (is_edited_) std::erase(cache_->edited_, this);
  if (place_ != nowhere) leave_memory();
  cache_->file_.discard(record_);
}

void Page::fetch() {
  load(record_.packed_bytes > 0 ? cache_->file_.get(record_) : std::string());
  cache_->resident_.push_back(this);
  place_ = cache_->resident_.size() - 1;
  cache_->resident_bytes_ += bytes_;
}

void Page::note_edit() {
  cache_->edited_.push_back(this);
  is_edited_ = true;
  cache_->file_.discard(record_);
}

// If the disk is full, the page stays as it is.
void Page::evict() {
  if (record_.packed_bytes == 0) {
    std::string bytes;
    bytes.reserve(bytes_);
    save(bytes);
    record_ = cache_->file_.put(bytes);
  }
  drop();
  leave_memory();
}

void Page::leave_memory() {
  std::vector<Page*>& resident = cache_->resident_;
  resident[place_] = resident.back();
  resident[place_]->place_ = place_;
  resident.pop_back();
  place_ = nowhere;
  cache_->resident_bytes_ -= bytes_;
}

}  // namespace plumbline
